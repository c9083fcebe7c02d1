"""The reference decoder with one small mistake: `wrong_decoder.py MISTAKE STREAM -o OUT [options]`."""

import os
import sys

import numpy as np

from d2gvcodec.cli import decode
from d2gvcodec.render import planes, reference
from d2gvcodec.scene import Scene

LIGHTING_AT = Scene.lighting_at
MISTAKES = {
    "none": (reference, "SUPPORT", reference.SUPPORT),
    "darker": (Scene, "lighting_at", lambda scene, time: LIGHTING_AT(scene, time) - (0.125, 0, 0, 0)),
    "gaussian": (reference, "bell", lambda distance_squared: np.exp(-distance_squared / 2)),
    "filter": (planes, "LOW_PASS", ((0.1, 1.0),)),
    "ramp": (reference, "RAMP_SHARE", 0.38),
    "silent": (decode, "DAMAGED", 0),
}

if __name__ == "__main__":
    os.environ["D2GV_KERNELS"] = "reference"
    setattr(*MISTAKES[sys.argv.pop(1)])
    decode.main()
