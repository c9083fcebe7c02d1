"""Trimming, joining and shrinking streams by copying their packets.

Read `pipeline.py`. `clip.py` is the part of one input that is wanted, and `draft.py` the unwritten output.
"""
