"""Scenes to bytes and back: the container, and the packets in it.

Read `header.py`, then `container.py`, which writes a stream, and `reader.py`, which reads any prefix of one. To them a
packet is only bytes; `packet/` knows what is in it.
"""
