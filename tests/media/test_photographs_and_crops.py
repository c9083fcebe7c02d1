"""Pictures of which the file states more than the codec does: what follows them, their crop and their tiles."""

import io
import struct

import av
import numpy as np
import pytest
from media_support import flat, levels, lossless, noise, raw, read_cleanly, read_with_warning
from PIL import Image

from d2gvcodec.errors import InputError
from d2gvcodec.media import open_source
from d2gvcodec.media.cropping import Crop
from d2gvcodec.picture import VideoFormat

STORED = VideoFormat(64, 48)
TILE = VideoFormat(64, 64)


def jpeg(level, size=(32, 16), **options):
    file = io.BytesIO()
    Image.new("L", size, level).save(file, **{"format": "JPEG"} | options)
    return file.getvalue()


@pytest.mark.parametrize("trailer", ["video", "gain map", "second eye", "zeros"])
def test_photograph_with_more_after_it_is_one_frame(tmp_path, trailer):
    more = {
        "video": lossless(tmp_path / "clip.mp4", noise(STORED)).read_bytes(),
        "gain map": jpeg(200, (16, 8)) * 3,
        "second eye": jpeg(200),
        "zeros": bytes(5000),
    }[trailer]
    for number in (1, 2, 3):
        (tmp_path / f"{number}.jpg").write_bytes(jpeg(10 * number, progressive=True) + more * (number == 2))
    assert levels(read_cleanly(tmp_path / "2.jpg")) == [20]
    assert levels(read_cleanly(tmp_path / "%d.jpg", fps=25)) == [10, 20, 30]


def test_multi_picture_file_is_one_frame_under_any_name(tmp_path):
    (tmp_path / "a").write_bytes(jpeg(20, format="MPO", save_all=True, append_images=[Image.new("L", (32, 16), 99)]))
    assert levels(read_cleanly(tmp_path / "a")) == [20]


def test_a_thumbnail_inside_the_photograph_is_not_its_end(tmp_path):
    (tmp_path / "a.jpg").write_bytes(jpeg(20, comment=jpeg(200, (8, 8))) + b"more")
    assert levels(read_cleanly(tmp_path / "a.jpg")) == [20]


@pytest.mark.parametrize(("name", "count"), [("a.mjpeg", 2), ("a.jpg", 3)])
def test_pictures_of_one_size_are_a_stream(tmp_path, name, count):
    (tmp_path / name).write_bytes(b"".join(jpeg(10 * number) for number in range(count)))
    assert levels(read_with_warning(tmp_path / name, "assuming 25")) == [0, 10, 20][:count]


def box(kind, *content):
    return struct.pack(">I4s", 8 + sum(map(len, content)), kind) + b"".join(content)


def aperture(width, height, right, down):
    return box(b"clap", struct.pack(">8i", width, 1, height, 1, right, 1, down, 1))


def with_aperture(path, clap):
    data = bytearray(path.read_bytes())
    moov = data.rindex(b"moov")
    for kind in b"moov trak mdia minf stbl stsd avc1".split():
        at = data.index(kind, moov) - 4
        struct.pack_into(">I", data, at, struct.unpack_from(">I", data, at)[0] + len(clap))
    at = data.index(b"avcC", moov) - 4
    path.write_bytes(data[:at] + clap + data[at:])
    return path


def assert_is_part(frame, source, rows, columns, quarter_turns=0):
    for plane, whole, step in zip(frame.planes, source.planes, (1, 2, 2), strict=True):
        part = whole[rows[0] // step : rows[1] // step, columns[0] // step : columns[1] // step]
        assert np.array_equal(plane, np.rot90(part, quarter_turns))


@pytest.mark.parametrize("degrees", [0, 90])
def test_clean_aperture_is_applied_before_the_turn(tmp_path, degrees):
    stored = noise(STORED, 2)
    path = lossless(tmp_path / "a.mp4", stored, prepare=lambda stream: stream.set_display_rotation(degrees))
    frames = read_cleanly(with_aperture(path, aperture(40, 32, 4, -6)))
    assert_is_part(frames[1], stored[1], (2, 34), (16, 56), degrees // 90)


def test_matroska_pixel_crop_is_applied(tmp_path):
    stored = noise(STORED, 2)
    mp4 = with_aperture(lossless(tmp_path / "a.mp4", stored), aperture(40, 32, 4, -6))
    with av.open(str(mp4)) as source, av.open(str(tmp_path / "a.mkv"), "w") as copy:
        stream = copy.add_stream_from_template(source.streams.video[0])
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream = stream
            copy.mux(packet)
    assert_is_part(read_cleanly(tmp_path / "a.mkv")[1], stored[1], (2, 34), (16, 56))


def test_crop_between_chroma_samples_keeps_the_colour_in_place():
    frame = flat(STORED, 0, 0, 128)
    frame.planes[0][:], frame.planes[1][:] = np.arange(64), 4 * np.arange(32) + 1  # twice the column, at its centre
    luma, blue, _ = Crop(left=9, right=12, top=1).apply(frame).planes
    assert luma.shape == (47, 43) and luma[0].tolist() == list(range(9, 52))
    assert blue[0, 2:-2].tolist() == [4 * column + 19 for column in range(2, 20)]


def test_crop_keeps_the_colours_and_is_ignored_where_it_leaves_nothing():
    frame = flat(VideoFormat(1280, 2), 100, 60, 200)
    assert np.array_equal(Crop(right=1278).apply(frame).to_rgb(), frame.to_rgb()[:, :2])
    assert Crop(left=640, right=640).apply(frame) is frame


def tiled_photograph(folder, tiles, size, *properties):
    """A HEIC file whose item 1 is a grid of two rows, with the tiles stored in reverse."""
    with av.open(str(lossless(folder / "tiles.mp4", tiles[::-1], codec="libx265"))) as container:
        header = container.streams.video[0].codec_context.extradata
        items = [struct.pack(">4B2H", 0, 0, 1, len(tiles) // 2 - 1, *size)]
        items += [bytes(packet) for packet in container.demux() if packet.size]
    numbers, version_0 = range(1, len(items) + 1), bytes(4)
    sizes = [box(b"ispe", version_0, struct.pack(">II", *sides)) for sides in ((64, 64), size)]
    links = [[1, 2] if number > 1 else range(3, 4 + len(properties)) for number in numbers]
    kinds = [b"grid", *[b"hvc1"] * len(tiles)]
    head = box(b"ftyp", b"heic", version_0, b"mif1heic")
    starts = np.cumsum([len(head) + 8, *map(len, items)])
    meta = box(
        b"meta",
        version_0,
        box(b"hdlr", bytes(8), b"pict", bytes(13)),
        box(b"pitm", version_0, b"\0\1"),
        box(
            b"iloc",
            struct.pack(">4xBxH", 0x44, len(items)),
            *(struct.pack(">3H2I", n, 0, 1, starts[n - 1], len(items[n - 1])) for n in numbers),
        ),
        box(
            b"iinf",
            struct.pack(">4xH", len(items)),
            *(box(b"infe", struct.pack(">B3xH2x4sx", 2, n, kinds[n - 1])) for n in numbers),
        ),
        box(b"iref", version_0, box(b"dimg", struct.pack(f">{len(items) + 1}H", 1, len(tiles), *numbers[:0:-1]))),
        box(
            b"iprp",
            box(b"ipco", box(b"hvcC", header), *sizes, *properties),
            box(
                b"ipma",
                struct.pack(">4xI", len(items)),
                *(struct.pack(">HB", n, len(links[n - 1])) + bytes(links[n - 1]) for n in numbers),
            ),
        ),
    )
    (folder / "1.heic").write_bytes(head + box(b"mdat", *items) + meta)
    return folder / "1.heic"


@pytest.mark.parametrize(
    ("properties", "change"),
    [
        ([], lambda plane: plane),
        ([box(b"irot", b"\1")], np.rot90),
        ([box(b"irot", b"\2")], lambda plane: np.rot90(plane, 2)),
        ([box(b"irot", b"\3"), box(b"imir", b"\1")], lambda plane: np.fliplr(np.rot90(plane, 3))),
        ([box(b"imir", b"\0")], np.flipud),
        ([aperture(180, 60, 0, 20)], lambda plane: plane[len(plane) * 4 // 10 :]),
    ],
)
def test_tiles_are_joined_trimmed_and_turned(tmp_path, properties, change):
    tiles = noise(TILE, 6)
    colour = box(b"colr", b"nclx", struct.pack(">3HB", 12, 13, 6, 128))
    (frame,) = read_cleanly(tiled_photograph(tmp_path, tiles, (180, 100), colour, *properties))
    for index, (plane, step) in enumerate(zip(frame.planes, (1, 2, 2), strict=True)):
        whole = np.block([[tile.planes[index] for tile in row] for row in (tiles[:3], tiles[3:])])
        assert np.array_equal(plane, change(whole[: 100 // step, : 180 // step]))
    assert (frame.format.primaries, frame.format.matrix, frame.format.full_range) == (12, 6, True)
    assert raw(read_cleanly(tmp_path / "%d.heic", fps=1)) == raw([frame])


@pytest.mark.parametrize(("size", "words"), [((400, 100), "do not make a picture"), ((60000, 100), "too large")])
def test_a_grid_that_cannot_be_filled_is_refused(tmp_path, size, words):
    with pytest.raises(InputError, match=words):
        open_source(tiled_photograph(tmp_path, noise(TILE, 4), size))
