import numpy as np
import pytest

from d2gvcodec.native.records import PARAMETERS
from d2gvcodec.scene import quantiser
from d2gvcodec.scene.sheet import Sheet
from d2gvcodec.train.lighting import round_lighting
from d2gvcodec.train.model import MOST_LEVEL, Model
from d2gvcodec.train.rounding import Rounding, settle_ends, settle_lives
from d2gvcodec.train.seeding import _choose_lives

EDGES = np.array([0, 14, 22, 25, 26, 29, 37, 50.0])  # the spans that seven probed frames stand for
SOWN = np.arange(7) == 3


def chosen(values):
    parameters, history = np.zeros(1, PARAMETERS), np.zeros((7, 1, 3), np.float32)
    history[:, 0, 0] = values
    _choose_lives(parameters, history, EDGES, SOWN)
    return parameters["life"][0].tolist(), parameters["amplitude"][0, 0]


def test_a_seed_lives_as_long_as_its_error_lasts():
    assert chosen([0, 1, 1, 1, 1, 0, 0]) == ([14, 29], pytest.approx(15**0.5))


def test_one_frames_outlier_is_not_spread_over_a_seeds_life():
    (birth, death), amplitude = chosen([1, 1, 1, 1, 1, 1, 500])
    assert amplitude / (death - birth) ** 0.5 == pytest.approx(1)


def random_model(count=400):
    generator, sheet = np.random.default_rng(0), Sheet(0, 40, 16, 0, 0, 21, 16)
    model = Model((sheet,), [sheet.still_mesh()], np.ones((40, 4)), 1700, 1700)
    parameters = np.zeros(count, PARAMETERS)
    parameters["centre"], parameters["kind"] = generator.uniform(40, 200, (count, 2)), generator.integers(3, size=count)
    parameters["log_across"] = generator.uniform(-0.3, 1.5, count)
    parameters["log_along"] = parameters["log_across"] + generator.uniform(0.3, 1.8, count)
    parameters["angle"], parameters["path"] = generator.uniform(-7, 7, count), generator.normal(size=(count, 2, 2))
    parameters["amplitude"][:, 0] = generator.choice([-1, 1], count) * 2 ** generator.uniform(5, 9, count)
    parameters["life"] = np.sort(generator.uniform(0, 18, (count, 2))) + np.array([0, 22])
    model.add(parameters, np.zeros(count))
    return model


def test_rounding_leaves_the_model_at_what_its_levels_decode_to():
    model = random_model()
    levels = Rounding(model, np.random.default_rng(0)).levels()
    decoded, parameters = quantiser.dequantise(levels, model.sheets, model.colour_step), model.parameters
    direction = np.stack([np.cos(parameters["angle"]), np.sin(parameters["angle"])], 1)
    assert decoded.across == pytest.approx(direction * np.exp(parameters["log_across"])[:, None], abs=1e-4)
    for name in ("centre", "path", "life", "fade"):
        assert getattr(decoded, name) == pytest.approx(parameters[name], abs=1e-3)


def test_an_edge_that_is_turned_half_way_round_changes_its_sign():
    model = random_model()
    edges = model.parameters["kind"] == 1

    def slopes():
        return (model.parameters["amplitude"][:, 0] * np.exp(1j * model.parameters["angle"]))[edges]

    before = slopes()
    Rounding(model, np.random.default_rng(0)).levels()
    assert np.abs(slopes() / before - 1).max() < 0.1


def test_settling_a_life_keeps_the_trajectory():
    model = random_model()

    def centres_at(time):
        life, path = model.parameters["life"], model.parameters["path"]
        phase = (2 * time + 1 - life.sum(1, keepdims=True)) / np.diff(life)
        return model.parameters["centre"] + 3**0.5 * phase * path[:, 0] + 5**0.5 * (1.5 * phase**2 - 0.5) * path[:, 1]

    before = [centres_at(time) for time in (15, 20, 25)]
    settle_lives(model, 0)
    assert (model.parameters["life"] % 1 == 0).all()
    assert np.array([centres_at(time) for time in (15, 20, 25)]) == pytest.approx(np.array(before), abs=1e-3)


def test_pruning_keeps_the_strongest_within_what_the_format_codes():
    model = random_model()
    model.parameters["amplitude"][0] = 1e6
    tenth = np.sort(model.norms)[-10]
    model.prune(0, 10)
    assert (len(model), model.norms.min(), model.parameters["amplitude"].max()) == (10, tenth, MOST_LEVEL)


def test_a_jump_from_black_to_white_stays_within_what_the_format_codes():
    model = random_model()
    model.lighting[:20, 0], model.lighting[20:, 0] = 0, 255
    luma = round_lighting(model, 1 << 40, 100.0)[:, 0]
    assert luma[19:23].tolist() == [0, MOST_LEVEL, 255 * 256, 255 * 256]


def test_a_life_that_nearly_reaches_an_end_of_its_sheet_is_extended_to_it():
    model = random_model(3)
    model.parameters["life"] = [(0.6, 39.5), (0.6, 20.3), (0.6, 2.0)]
    settle_ends(model, 0.1)
    assert model.parameters["life"] == pytest.approx(np.array([(0, 40), (0, 20.3), (0.6, 2.0)]))
    settle_lives(model, 0)
    assert model.parameters["life"].tolist() == [[0, 40], [0, 20], [1, 2]]
