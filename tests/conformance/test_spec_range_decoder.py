"""Both of the specification's forms of the range decoder, against the library that the package uses."""

import numpy as np
import pytest
from spec_procedures import Invalid, load

from d2gvcodec.bitstream.packet.channel import TOTAL, Reader, Writer
from d2gvcodec.errors import StreamError

SIZES = [1, 2, 3, 10, 96, 4096, 65536, 1_000_003, (1 << 23) - 1, 1 << 23]
UNUSED = np.zeros(1, np.int64)


@pytest.fixture(params=[False, True], ids=["wide", "narrow"], scope="module")
def spec(request):
    return load(narrow=request.param)


def random_models(generator, count):
    """Each is a uniform symbol's size, or frequencies, of which many are 1."""
    for _ in range(count):
        if generator.random() < 0.5:
            yield int(generator.choice(SIZES))
        else:
            shares = generator.dirichlet(np.full(generator.integers(2, 61), generator.choice([0.02, 1])))
            yield (1 + generator.multinomial(TOTAL - len(shares), shares)).tolist()


def through(channel, model, value=UNUSED):
    code = channel.uniform if isinstance(model, int) else channel.tokens
    return int(code(np.array([model]), value)[0])


def read_all(read, models):
    """The values, ending in None if the data is invalid."""
    values = []
    try:
        for model in models:
            values.append(read(model))
    except (Invalid, StreamError):
        values.append(None)
    return values


def by_the_spec(spec, payload, models):
    spec.start_decoder(payload)
    return read_all(lambda model: (spec.uniform if isinstance(model, int) else spec.categorical)(model), models)


def test_it_reads_what_the_library_writes(spec):
    generator = np.random.default_rng(0)
    for count in [*range(1, 30), 1500]:
        models, writer = list(random_models(generator, count)), Writer()
        sizes = [model if isinstance(model, int) else len(model) for model in models]
        values = [int(generator.choice([0, size - 1, generator.integers(size)])) for size in sizes]
        for model, value in zip(models, values, strict=True):
            through(writer, model, np.array([value]))
        assert by_the_spec(spec, writer.finish(), models) == values


def test_it_reads_any_bytes_as_the_library_does_and_far_past_their_end(spec):
    generator, invalid = np.random.default_rng(1), 0
    for size in list(range(14)) * 8:
        payload = b"\xff" * int(generator.choice([0, 0, 4, 5, 6, 8])) + generator.bytes(size)
        models, reader = list(random_models(generator, 40)), Reader(payload)
        values = by_the_spec(spec, payload, models)
        assert values == read_all(lambda model, reader=reader: through(reader, model), models)
        invalid += values[-1] is None
    assert 10 < invalid < 100
