"""Scenes to bytes and back: the container, and the packets in it."""
