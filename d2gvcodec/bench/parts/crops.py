"""Pictures to look at: our file, cut to an eighth and whole, beside SVT-AV1's encodes of those sizes."""

from collections.abc import Collection
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from d2gvcodec.bench import av1_ladder
from d2gvcodec.bench.cache import Record
from d2gvcodec.bench.clips import Clip
from d2gvcodec.bench.ours import Encode
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import Command, run
from d2gvcodec.bench.rivals import SVT_AV1
from d2gvcodec.bench.tables import kilobytes, share_name, table
from d2gvcodec.media import open_source
from d2gvcodec.picture import Frame

TITLE = "Crops at equal bytes"
DIVISORS = (8, 1)
CROP_SIZE = (288, 192)


def encodes(plan: Plan) -> list[Encode]:
    return [plan.one_file]


def measure(bench: Bench, clip: Clip) -> Record | None:
    """Each picture is a whole frame, as a PNG file whose path starts from the cache."""
    if (av1 := bench.rivals.get(SVT_AV1.name)) is None:
        return None
    stream, index = bench.stream(clip, bench.plan.one_file), clip.frames // 2

    def picture(key: object, decode: Command | None) -> str:
        folder, _ = bench.cache.entry("stills", [key, index], lambda folder: _save(clip, index, decode, folder))
        return (folder / "still.png").relative_to(bench.cache.root).as_posix()

    pairs: list[Record] = []
    for divisor in DIVISORS:
        size = bench.ours.cut_bytes(stream, divisor)
        theirs = av1_ladder.encode_of_size(av1, clip, size)
        our_picture = picture(
            [stream.digest, size, bench.ours.decoder_code],
            bench.ours.decode_command(stream, "decoded.y4m", "--bytes", size, "--frames", index + 1),
        )
        their_picture = picture([theirs.digest, clip.size], av1.decode_command(theirs, "decoded.y4m"))
        pairs.append(
            {
                "divisor": divisor,
                "ours": {"bytes": size, "picture": our_picture},
                "rival": {"bytes": theirs.bytes, "picture": their_picture, "crf": theirs.crf, "size": theirs.size},
            }
        )
    source = picture(clip.digest, None)
    paths = source, pairs[0]["ours"]["picture"], pairs[0]["rival"]["picture"]
    box = hardest_box(*(load(bench.cache.root / path) for path in paths))
    return {"crf": stream.crf, "frame": index, "box": box, "source": source, "pairs": pairs}


def hardest_box(source: np.ndarray, *decoded: np.ndarray) -> tuple[int, int, int, int]:
    """The (x, y, width, height) in which the codecs together err most, so that neither is spared."""
    width, height = min(CROP_SIZE[0], source.shape[1]), min(CROP_SIZE[1], source.shape[0])
    errors = np.sum([np.square(picture.astype(float) - source) for picture in decoded], axis=(0, 3))
    running = cv2.integral(errors)
    sums = running[height:, width:] - running[:-height, width:] - running[height:, :-width] + running[:-height, :-width]
    y, x = np.unravel_index(sums.argmax(), sums.shape)
    return int(x), int(y), width, height


def load(path: Path) -> np.ndarray:
    """As RGB."""
    return np.asarray(cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR))[..., ::-1]


def tables(results: dict[str, Record], apart: Collection[str]) -> list[str]:
    def described(pair: Record) -> list[str]:
        rival = pair["rival"]
        setting = "{}x{}, CRF {:g}".format(*rival["size"], rival["crf"])
        return [f"{kilobytes(pair['ours']['bytes'])} / {kilobytes(rival['bytes'])}", setting]

    return [
        table(
            "The encodes in `crops.png`, with their kB as ours / SVT-AV1's.",
            ["Clip", "Frame", *(name for d in DIVISORS for name in (f"{share_name(d)}, kB", "SVT-AV1"))],
            (
                [name, str(clip["frame"]), *(text for pair in clip["pairs"] for text in described(pair))]
                for name, clip in results.items()
            ),
        )
    ]


def _save(clip: Clip, index: int, decode: Command | None, folder: Path) -> Record:
    """Takes a frame from what `decode` writes in the folder, or else from the source."""
    decoded = folder / "decoded.y4m"
    if decode:
        run(decode, folder)
    with open_source(decoded if decode else clip.path) as source:
        planes = next(islice(source, index, None)).planes
    decoded.unlink(missing_ok=True)
    picture = Frame(planes, clip.format).to_rgb()  # by the source's tags, whichever of them a codec kept
    cv2.imencode(".png", picture[..., ::-1])[1].tofile(folder / "still.png")
    return {}
