"""A small MP4 for bin/check-install.

python sample_clip.py write FILE
python sample_clip.py compare FILE...    fails unless each holds that video, at its size or at half of it
"""

import sys

import av
import numpy as np

WIDTH, HEIGHT, FRAMES = 64, 48, 4
LEAST_PSNR = 24.0  # of luma; the mean of all frames has 19 dB


def luma() -> np.ndarray:
    """(frames, rows, columns): a soft disc that moves over a ramp."""
    time, y, x = np.indices((FRAMES, HEIGHT, WIDTH))
    return (40 + x + 130 / (1 + np.exp(np.hypot(x - 18 - 8 * time, y - 24) - 12))).astype(np.uint8)


def write(path: str) -> None:
    with av.open(path, "w") as container:
        stream = container.add_stream("libx264", 25, {"crf": "10"}, width=WIDTH, height=HEIGHT)
        for plane in luma():
            planes = np.vstack([plane, np.full((HEIGHT // 2, WIDTH), 128, np.uint8)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, "yuv420p")))
        container.mux(stream.encode())


def psnr(path: str) -> float:
    with av.open(path) as container:
        found = np.array([frame.to_ndarray()[: frame.height] for frame in container.decode(video=0)])
    scale = WIDTH // found.shape[2]
    expected = luma().reshape(FRAMES, HEIGHT // scale, scale, WIDTH // scale, scale).mean((2, 4))
    return 10 * np.log10(255**2 / np.mean((found - expected) ** 2)) if found.shape == expected.shape else 0.0


if __name__ == "__main__":
    action, *paths = sys.argv[1:]
    for path in paths:
        if action == "write":
            write(path)
        elif (quality := psnr(path)) < LEAST_PSNR:
            sys.exit(f"{path}: has {quality:.1f} dB, and needs {LEAST_PSNR:g}")
