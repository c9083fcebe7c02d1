"""The specification's range decoders, against the package's."""

import numpy as np
import pytest
from spec_procedures import Invalid, load

from d2gvcodec.bitstream.packet.channel import CERTAIN, Channel
from d2gvcodec.bitstream.packet.v1 import channel as old
from d2gvcodec.errors import StreamError

SIZES = [1, 2, 3, 10, 96, 4096, 4097, 65536, 1_000_003, (1 << 23) - 1, 1 << 23]


def test_it_reads_what_the_package_writes():
    spec, generator = load(2), np.random.default_rng(0)
    for count in [*range(1, 30), 1500]:
        sizes, chances = (
            generator.choice(SIZES, count).tolist(),
            generator.choice([1, 700, CERTAIN - 1], count).tolist(),
        )
        values = [(int(generator.choice([0, size - 1, size // 3])), int(generator.integers(2))) for size in sizes]
        writer = Channel(None)
        for size, chance, (value, bit) in zip(sizes, chances, values, strict=True):
            writer.uniform(size, value)
            writer.decision(chance, bit)
        spec.start_decoder(writer.finish())
        assert [
            (spec.within(0, size), spec.decision(chance)) for size, chance in zip(sizes, chances, strict=True)
        ] == values


def old_models(generator, count):
    """Each is a uniform symbol's size, or frequencies, of which many are 1."""
    for _ in range(count):
        if generator.random() < 0.5:
            yield int(generator.choice(SIZES))
        else:
            shares = generator.dirichlet(np.full(generator.integers(2, 61), generator.choice([0.02, 1])))
            yield (1 + generator.multinomial(old.TOTAL - len(shares), shares)).tolist()


def read_all(uniform, categorical, models, wrap):
    """The values, ending in None if the data is invalid."""
    values = []
    try:
        for model in models:
            values.append(np.ravel((uniform if isinstance(model, int) else categorical)(wrap(model))).item())
    except (Invalid, StreamError):
        values.append(None)
    return values


@pytest.mark.parametrize("narrow", [False, True], ids=["wide", "narrow"])
def test_version_1_reads_any_bytes_as_the_package_does_and_far_past_their_end(narrow):
    spec, generator, invalid = load(1, narrow), np.random.default_rng(1), 0
    for size in list(range(14)) * 8:
        payload = b"\xff" * int(generator.choice([0, 0, 4, 5, 6, 8])) + generator.bytes(size)
        models, channel = list(old_models(generator, 40)), old.Channel(payload)
        spec.start_decoder(payload)
        values = read_all(spec.uniform, spec.categorical, models, lambda model: model)
        assert values == read_all(channel.uniform, channel.tokens, models, lambda model: np.array([model]))
        invalid += values[-1] is None
    assert 10 < invalid < 100
