"""The benchmark: our codec beside its rivals, on real files, through the commands that a user runs.

Read `run.py`, then one of `parts/`. `ours.py` and `rivals.py` drive the codecs, and `metrics.py` and `curves.py` turn
their files into figures.
"""
