import numpy as np
import pytest

from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.families.linear.model import LinearStructure
from pymc_mixedlingam.families.linear.problem import LinearProblem, compiled_model

STRUCTURE = LinearStructure("mixture", "mixture", 6.0, False)


@pytest.mark.parametrize("switch", [0.6, 2.0], ids=["one confounder", "two"])
@pytest.mark.parametrize("seed", range(4))
def test_an_exchange_changes_b_and_hardly_the_likelihood(clear, seed, switch):
    rng, compiled = np.random.default_rng(seed), compiled_model(STRUCTURE)
    problem = LinearProblem(STRUCTURE, make_pair(clear), 0)
    values = {
        "slope": 0.5,
        "diffuse_switch_z": -3,
        "confounder_switch_z": switch,
        "confounder_loading_z": rng.normal(size=4),
        "confounder_shape_z": rng.normal(0, 0.5, 6),
        # The cause's error has two nearly equal components, so that merging them loses nothing.
        "error_shape_z": [0, 0, 0, 0, 0, 3, *rng.normal(size=6)],
    }
    point = compiled.fill(values, 0.0)[None]
    other = problem.exchanged(point)
    assert problem.summarize(other)["b"] != pytest.approx(problem.summarize(point)["b"], abs=0.01)
    gaps = problem.log_likelihood(other) - problem.log_likelihood(point)
    assert np.median(abs(gaps)) < 0.02
    if switch < 1:  # with two, the other confounder may now be the strongest
        back = problem.summarize(problem.exchanged(other))["b"]
        assert back == pytest.approx(problem.summarize(point)["b"], abs=1e-3)


def test_a_fit_without_confounders_has_nothing_to_exchange(clear):
    point = compiled_model(STRUCTURE).fill({"confounder_switch_z": -1}, 0.0)[None]
    assert LinearProblem(STRUCTURE, make_pair(clear), 0).exchanged(point) is None
