import io
import warnings
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st
from media_support import Trickle, noise, raw

from d2gvcodec.errors import InputError
from d2gvcodec.media.y4m import read_y4m
from d2gvcodec.media.y4m_header import MAGIC, format_header
from d2gvcodec.picture import VideoFormat

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)
ratios = st.builds(Fraction, st.integers(1, 60000), st.integers(1, 1001))
formats = st.builds(
    VideoFormat,
    width=st.integers(1, 9),
    height=st.integers(1, 9),
    rate=ratios,
    aspect=st.none() | ratios,
    chroma=st.sampled_from(["mono", "411", "420", "422", "444"]),
    siting=st.sampled_from(["centre", "left", "topleft"]),
    depth=st.integers(8, 16),
    full_range=st.none() | st.booleans(),
    matrix=st.sampled_from([1, 2, 9]),
    transfer=st.sampled_from([2, 16]),
)


def serialise(frames):
    """All that follows the magic number."""
    return format_header(frames[0].format).removeprefix(MAGIC) + b"".join(b"FRAME\n" + raw([f]) for f in frames)


def parse(data, step=1000):
    """The frames, or none if the data is refused, and the number of warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return list(read_y4m(io.BufferedReader(Trickle(data, step)), "test")), len(caught)
        except InputError as error:
            assert str(error).isprintable()
            return [], len(caught)


@quick
@given(formats, st.integers(1, 3), st.integers(1, 50))
def test_any_format_round_trips_through_short_reads(format, count, step):
    frames = noise(format, count)
    result, warning_count = parse(serialise(frames), step)
    assert (result[0].format, raw(result), warning_count) == (format, raw(frames), 0)


@quick
@given(formats, st.data())
def test_a_prefix_gives_its_whole_frames_and_warns_of_the_rest(format, data):
    frames = noise(format)
    ends = [len(serialise(frames[:count])) for count in (1, 2, 3)]
    length = data.draw(st.integers(0, ends[-1]))
    result, warning_count = parse(serialise(frames)[:length])
    assert raw(result) == raw(frames[: sum(end <= length for end in ends)])
    assert warning_count == (length > ends[0] and length not in ends)


@quick
@given(formats, st.integers(0, 90), st.integers(0, 4), st.binary(max_size=4) | st.text("WHCFA 019:\n").map(str.encode))
def test_damage_gives_one_line_or_well_formed_frames(format, position, removed, inserted):
    data = serialise(noise(format))
    for frame in parse(data[:position] + inserted + data[position + removed :])[0]:
        assert tuple(plane.shape for plane in frame.planes) == frame.format.plane_shapes
        assert max(plane.max() for plane in frame.planes) <= frame.format.peak
        assert frame.format.rate > 0
