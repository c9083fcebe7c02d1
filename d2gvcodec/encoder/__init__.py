"""Frames to a stream.

Read `pipeline.py` for a whole encode, then `encode_gop.py` for one GoP. `boundaries.py` decides where GoPs end, and
`jobs/` spreads them over cores and machines.
"""
