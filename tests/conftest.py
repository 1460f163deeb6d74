import gc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import pymc_mixedlingam as ml
from pymc_mixedlingam.analysis.choosing import choose_settings
from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.evidence.compiled import CompiledModel
from pymc_mixedlingam.families.model_fit import ModelFit
from pymc_mixedlingam.verdict.findings import Findings
from pymc_mixedlingam.verdict.row_checks import check_rows

gc.set_threshold(100_000)  # compiling makes millions of objects, and collections then take a tenth


def pytest_collection_modifyitems(items):
    # The notebooks take longest; started last, they would leave the other workers idle.
    items.sort(key=lambda item: item.path.name != "test_notebooks.py")


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """The workers share the cores, where waiting BLAS threads slow some tests fifty-fold."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def fixtures():
    return Path(__file__).parent / "fixtures"


@pytest.fixture(scope="session")
def pair(fixtures):
    return pd.read_csv(fixtures / "pair.csv")


@pytest.fixture(scope="session")
def draw_clear():
    """Draws pairs that meet the assumptions well: dose → response, with coefficient 40."""

    def draw(seed):
        rng = np.random.default_rng(seed)
        dose = 5 + rng.exponential(size=150)
        return pd.DataFrame({"dose": dose, "response": 40 * (dose + rng.uniform(-1.5, 1.5, 150))})

    return draw


@pytest.fixture(scope="session")
def clear(draw_clear):
    return draw_clear(1)


@pytest.fixture(scope="session")
def result(clear):
    return ml.fit(clear, random_seed=1)


@pytest.fixture(scope="session")
def linear_result(clear):
    return ml.fit(clear, mechanism="linear", random_seed=1)


@pytest.fixture(scope="session")
def bent():
    """A saturating curve whose noise grows with the dose."""
    rng = np.random.default_rng(0)
    dose = rng.uniform(0, 4, 250)
    noise = 0.3 + 0.2 * dose
    return pd.DataFrame({"dose": dose, "response": 10 * np.tanh(dose) + rng.normal(0, noise)})


@pytest.fixture(scope="session")
def curved_result(bent):
    return ml.fit(bent, random_seed=1)


@pytest.fixture(scope="session")
def as_point():
    """Return the function that turns a row of coordinates into a PyMC point."""

    def convert(model, vector):
        compiled = CompiledModel(model)
        return {
            model.rvs_to_values[model[name]].name: vector[part].reshape(compiled.shapes[name])
            for name, part in compiled.slices.items()
        }

    return convert


@pytest.fixture(scope="session")
def paper_result(pair):
    grid = [(0.6, 0.6, 0.5), (0.2, 0.4, -0.7), (0, 0.4, 0), (0, 0, 0)]
    return ml.fit(pair, priors="paper", grid=grid, random_seed=1)


@pytest.fixture(scope="session")
def made_up(clear):
    """Return the function that makes findings of given numbers, on rows that pass their checks."""
    rows = check_rows(make_pair(clear), 0)

    def findings(readings, odds, error=0.1, model="line", likelihood="rows", options=None, **rest):
        estimated = {"M1": ml.Evidence(odds, error), "M2": ml.Evidence(0, 0)}
        shares = {"confounded_share": np.ones((1, 2))}
        fit = ModelFit(
            pair=rows.pair,
            model=model,
            likelihood=likelihood,
            estimated=estimated,
            log_bayes_factor=odds,
            points=dict.fromkeys(estimated),
            summaries=dict.fromkeys(estimated, shares),
        )
        settings = choose_settings(**options or {})
        return Findings(settings=settings, rows=rows, fit=fit, readings=tuple(readings), **rest)

    return findings
