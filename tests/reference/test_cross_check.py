"""The reference, SMC, bridge sampling and `fit` estimate the same number."""

import inspect

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam import reference


def model_at(data, direction, effects, point, collapsed=True):
    return ml.build_model(
        data,
        direction,
        collapsed=collapsed,
        effects=effects,
        effect_scale=point[:2],
        effect_corr=point[2],
    )


def assert_matches_reference(found, rows, direction, effects, point):
    # The weights are heavy-tailed: one draw can lift a run by a whole nat, hence the median.
    options = {"effects": effects, "grid": [point], "draws": 12 * 10**5}
    runs = [reference.estimate(rows.x1, rows.x2, random_seed=seed, **options) for seed in range(5)]
    plain = np.median([run.log_evidence[direction][0] for run in runs])
    assert np.median([run.ess[direction][0] for run in runs]) > 20
    for evidence in found:
        assert evidence.converged
        error = np.hypot(evidence.mcse, 0.07)  # single runs scatter by about 0.13
        assert evidence.log_evidence == pytest.approx(plain, abs=4 * error)


@pytest.fixture
def known(fixtures):
    return pd.read_csv(fixtures / "log_evidence.csv")


SOME, NONE = (0.6, 0.6, 0.5), (0, 0, 0)
FEW = [("M1", "t", SOME), ("M2", "gaussian", SOME), ("M2", "t", NONE)]
# On the paper's grid, three rows say almost nothing about the effects. Here they are as wide as the
# other priors, and the rows lie far out along their correlation; x1 is too small for b to help.
FAR_ROWS = pd.DataFrame({"x1": [0.019, 0.020, 0.021], "x2": [20.0, 21.0, 19.0]})
WIDE = (15.0, 15.0, 0.8)
MISTAKES = {
    "no effects": ("c * sd[column] * individual", "0 * individual"),
    "flipped correlation": ("else corr * u[0]", "else -corr * u[0]"),
    "no t scaling": ("np.sqrt((_NU - 2) / rng", "np.sqrt(_NU / rng"),
}


def on_far_rows(estimate):
    """Return an estimator's value and standard error, from runs with independent seeds."""
    runs = [
        estimate(FAR_ROWS.x1, FAR_ROWS.x2, grid=[WIDE], draws=400_000, random_seed=seed)
        for seed in range(8)
    ]
    logs = np.array([run.log_evidence["M1"][0] for run in runs])
    return np.median(logs), 1.25 * stats.sem(logs)


@pytest.fixture(scope="module")
def far_reference():
    return on_far_rows(reference.estimate)


@pytest.fixture(scope="module")
def far_fit():
    return ml.fit(FAR_ROWS, priors="paper", grid=[WIDE], tolerance=0.02, random_seed=1).evidence[
        "M1"
    ]


@pytest.mark.parametrize(
    "method",
    ["fit", *(pytest.param(m, marks=pytest.mark.slow) for m in ("smc", "bridge", "latent"))],
)
def test_agreement_where_the_effects_matter(far_reference, far_fit, method):
    found = far_fit
    if method != "fit":
        model = model_at(FAR_ROWS, "M1", "t", WIDE, collapsed=method != "latent")
        found = ml.log_evidence(
            model, "smc" if method == "smc" else "bridge", chains=2, random_seed=1
        )
    tolerance = 4 * np.hypot(found.mcse, far_reference[1])
    assert found.log_evidence == pytest.approx(far_reference[0], abs=tolerance)


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_in_the_reference_would_fail_that(far_reference, far_fit, mistake):
    source, (right, wrong) = inspect.getsource(reference.estimator), MISTAKES[mistake]
    assert source.count(right) == 1
    mutant = {"__name__": reference.estimator.__name__}
    exec(source.replace(right, wrong), mutant)
    value, _ = on_far_rows(mutant["estimate"])
    assert abs(value - far_fit.log_evidence) > 4 * np.hypot(far_fit.mcse, far_reference[1])


@pytest.mark.slow
@pytest.mark.parametrize(("direction", "effects", "point"), FEW)
def test_few_rows(pair, direction, effects, point):
    rows = pair.head(3)
    model = model_at(rows, direction, effects, point)
    found = [
        ml.log_evidence(model, "smc", chains=2, random_seed=1),
        ml.log_evidence(model, "bridge", chains=2, random_seed=1, target_accept=0.95),
    ]
    assert_matches_reference(found, rows, direction, effects, point)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "index", "direction"),
    [("smc", 2, "M2"), ("smc", 1, "M1"), ("bridge", 0, "M1"), ("bridge", 3, "M2")],
)
def test_samplers_at_full_size(pair, known, method, index, direction):
    row = known.iloc[index]
    model = model_at(pair, direction, row["effects"], (row["c1"], row["c2"], row["corr"]))
    effort = {"draws": 600, "tune": 400, "chains": 2} if method == "bridge" else {}
    evidence = ml.log_evidence(model, method, random_seed=1, **effort)
    assert evidence.converged
    assert evidence.log_evidence == pytest.approx(row[direction], abs=0.1)


@pytest.mark.parametrize("index", range(4))
def test_fit_at_full_size(pair, known, index):
    row = known.iloc[index]
    point = (row["c1"], row["c2"], row["corr"])
    result = ml.fit(pair, priors="paper", effects=row["effects"], grid=[point], random_seed=1)
    assert result.log_evidence == pytest.approx({"M1": row["M1"], "M2": row["M2"]}, abs=0.1)
    assert result.hyperparameters == {"M1": point, "M2": point}
