"""A video codec whose one file serves every bitrate and every screen."""

__version__ = "1.0.0"
