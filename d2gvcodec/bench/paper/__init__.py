"""The paper's tables, made from our own streams: python -m d2gvcodec.bench.paper.

Read `lab.py`, which fits and measures for all of them, then `regression.py`. `published.py` has the paper's figures.
"""
