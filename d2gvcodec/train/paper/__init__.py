"""The published method: plain Gaussians that one neural ODE deforms.

Read `method.py` for its settings, then `fit.py`.
"""
