"""What a stream describes: primitives, the sheets that carry them, the field and the quantiser."""

from d2gvcodec.scene.scene import Scene

__all__ = ["Scene"]
