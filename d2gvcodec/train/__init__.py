"""Frames to a scene.

Read `fit.py`, the one loop for every device, with `recipe.py`, which holds its tuned constants. `stepper.py` says what
the loop asks of a device.
"""
