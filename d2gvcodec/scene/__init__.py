"""What a stream describes: primitives, the sheets that carry them, the field and the quantiser.

Read `scene.py`, then `primitives.py` and `sheet.py`. `quantiser.py` makes integers of them, and `order.py` layers.
`panes.py` lets one scene hide another.
"""

from d2gvcodec.scene.scene import Scene

__all__ = ["Scene"]
