"""Running an encode: workers, the work kept on disk, and rate control."""
