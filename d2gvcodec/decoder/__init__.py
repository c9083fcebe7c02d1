"""File -> packets -> scenes -> frames. Nothing here imports torch.

Read `pipeline.py`, then `video.py`, the object that the public API returns. `budget.py` decides how much of a stream is
read, and `output.py` which pictures are drawn.
"""
