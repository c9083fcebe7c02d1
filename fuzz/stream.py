"""Fuzzes the whole decoder. Checksums are mended first, so that inputs reach the packet parser and the renderer.

From the checkout, with atheris installed:  python -m fuzz.stream CORPUS_FOLDER -max_total_time=600 -timeout=20
"""

import io
import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["d2gvcodec"]):
    import d2gvcodec
    from d2gvcodec.decoder import pipeline, video  # noqa: F401  (loaded here so that they are instrumented)

from tests.sounds import flash_stream
from tests.streams import drawable_gops, mend, stream_of

SMALL_PICTURE = 64 * 64  # pixels; a larger claim is drawn small, since a large picture is slow and no fault


def decode(data: bytes) -> None:
    try:
        with d2gvcodec.open(io.BytesIO(mend(data)), device="cpu") as opened:
            is_small = opened.format.width * opened.format.height <= SMALL_PICTURE
            last = len(opened) - 1
            for index, size in ((0, None if is_small else (40, 30)), (last / 2, (7, 5)), (last, (50, 3))):
                frame = opened.frame(index, size=size)
                assert tuple(plane.shape for plane in frame.planes) == frame.format.plane_shapes
                assert all(plane.max() <= frame.format.peak for plane in frame.planes)
            if opened.format.rate >= 1:
                opened.audio(frames=3)
    except d2gvcodec.StreamError:
        pass


def sow(corpus: Path) -> None:
    corpus.mkdir(parents=True, exist_ok=True)
    (corpus / "seed-sound").write_bytes(flash_stream(3, [1]))
    formats = [d2gvcodec.VideoFormat(32, 24), d2gvcodec.VideoFormat(17, 9, chroma="444", depth=10)]
    for seed, lengths in enumerate([(1,), (4,), (3, 3), (9,), (2, 1, 2), (20,)]):
        format = formats[seed % 2]
        (corpus / f"seed-{seed}").write_bytes(stream_of(drawable_gops(lengths, format, seed), format, beta=seed % 3))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    if not Path(sys.argv[1]).is_file():  # a file is one input to run again
        sow(Path(sys.argv[1]))
    warnings.simplefilter("error")  # NumPy's warnings of overflow would reach the user
    warnings.simplefilter("ignore", d2gvcodec.D2gvWarning)
    atheris.Setup(sys.argv, decode)
    atheris.Fuzz()
