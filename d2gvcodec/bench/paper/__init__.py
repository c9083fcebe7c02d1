"""The paper's tables, made from our own streams: python -m d2gvcodec.bench.paper."""
