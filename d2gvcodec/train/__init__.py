"""Frames to a scene."""
