"""A video codec whose one file serves every bitrate and every screen."""
