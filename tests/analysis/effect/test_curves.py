import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import expit

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.learners import CrossFitting


def table(n=1000, bend=1.0, binary=False):
    """The effect is 1; a binary cause's is 1 + a, and so larger among the treated."""
    rng = np.random.default_rng(0)
    a, b, c, z, own, noise = rng.normal(size=(6, n))
    shared = 0.7 * a + bend * (abs(b) - 0.8 + a * c / 2)
    x = 1 * (rng.random(n) < expit(shared)) if binary else shared + z + bend * abs(b) + own
    y = (1 + binary * a) * x + 2 * shared + noise
    columns = {"x": x, "y": y, "a": a, "b": b, "c": c, "z": z + bend * abs(b)}
    return pd.DataFrame(columns | {"site": np.arange(n) % 50, "w": rng.uniform(1, 2, n)})


def estimate(data, **options):
    defaults = {"covariates": list("abc"), "shape": False, "random_seed": 1}
    return ml.estimate_effect(data, "x", "y", **defaults | options)


def is_near(effect, truth):
    return abs(effect.idata.posterior["b"].mean() - truth) < 3 * effect.idata.posterior["b"].std()


def words(effect):
    return " ".join(str(effect).split())


@pytest.fixture(scope="module")
def curved():
    return estimate(table())


def test_curves_remove_the_bias_and_the_card_shows_what_lines_give(curved, tmp_path):
    straight = estimate(table(), adjust="linear")
    assert is_near(curved, 1) and not is_near(straight, 1)
    assert curved.linear_coefficient == straight.coefficient
    assert f"along curves. Straight lines would give {straight.coefficient}" in words(curved)
    curved.save(tmp_path / "e.nc")
    assert str(ml.load(tmp_path / "e.nc")) == str(curved)


@pytest.mark.parametrize(("data", "tried"), [(table(bend=0), False), (table(60), None)])
def test_straight_and_small_tables_keep_least_squares(data, tried):
    found = estimate(data)
    assert (found.curved, found.coefficient) == (tried, estimate(data, adjust="linear").coefficient)


def test_order_units_and_seed_change_nothing(curved):
    data = table().sample(frac=1, random_state=0).eval("a = 5 - 100 * a\ny = y / 10")
    found = estimate(data, random_seed=2).coefficient
    assert 10 * found.median == pytest.approx(curved.coefficient.median, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"instruments": "z", "clusters": "site"},
        {"groups": "site", "weights": "w", "prior": pm.Normal.dist(1, 1)},
    ],
)
def test_curves_combine_with_the_other_options(options):
    found = estimate(table(), **options)
    assert found.curved and is_near(found, 1)
    assert not found.linear_coefficient.low < 1 < found.linear_coefficient.high


def test_a_yardstick_counts_its_curve():
    options = {"hidden": "c", "covariates": list("abc")}
    straight, bent = (estimate(table(), adjust=way, **options) for way in ("linear", "curved"))
    assert max(straight.hidden_shares) < 0.01 < min(bent.hidden_shares)  # c acts only with a


def test_folds_keep_clusters_whole():
    pair = select_rows(table(), "x", "y", covariates=["a"], clusters="site", for_effect=True)
    folds = pd.Series(CrossFitting(pair, pair.design.matrix, None).fold)
    assert (folds.groupby(pair.clusters).nunique().max(), folds.nunique()) == (1, 5)


def test_the_effect_among_the_treated_is_theirs():
    data = table(3000, binary=True)
    theirs = 1 + data.query("x == 1")["a"].mean()
    everyone, treated = (estimate(data, among=among) for among in ("all", "treated"))
    assert is_near(everyone, 1) and is_near(treated, theirs) and not is_near(treated, 1)
    straight = table(3000, 0, binary=True)
    found = estimate(straight, among="treated", adjust="linear")
    assert is_near(found, 1 + straight.query("x == 1")["a"].mean())


def test_a_want_of_overlap_is_said_and_drawn_with_the_levels_labels():
    data = table(bend=0).eval("x = (a + z / 4 > 1) & (c > 0)\ny = x + a + site / 50")
    data["x"] = pd.Categorical.from_codes(1 * data.x, ["placebo", "drug"], ordered=True)
    everyone, treated = (estimate(data, among=among) for among in ("all", "treated"))
    assert "do not overlap" in str(everyone).splitlines()[0]
    assert "among='treated'" in words(everyone)
    assert "from placebo to drug, among those whose x is drug" in words(treated)
    assert is_near(treated, 1)
    assert "Overlap" in everyone.plot().axes[2].get_title()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [(table(), {"among": "treated"}, "two values"), (table(60), {"adjust": "curved"}, "too few")],
)
def test_refusals(data, options, message):
    with pytest.raises(ml.DataError, match=message):
        estimate(data, **options)


@pytest.mark.slow
@pytest.mark.parametrize("among", [None, "all", "treated"])
def test_estimates_and_errors_are_near_doublemls(among):
    import doubleml
    from sklearn.linear_model import LogisticRegression, Ridge
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    data = table(3000, binary=bool(among))
    true_terms = FunctionTransformer(lambda v: np.c_[v, abs(v[:, 1]), v[:, 0] * v[:, 2]])
    curve, chance = (make_pipeline(true_terms, last) for last in (Ridge(), LogisticRegression()))
    theirs, score = (
        doubleml.DoubleMLData(data, "y", "x", list("abc")),
        "ATE" if among == "all" else "ATTE",
    )
    model = (
        doubleml.DoubleMLIRM(theirs, curve, chance, score=score)
        if among
        else doubleml.DoubleMLPLR(theirs, curve, curve)
    )
    folds = np.arange(3000) % 5
    model.set_sample_splitting(
        [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(5)]
    )
    [value], [error] = model.fit().coef, model.se
    ours = estimate(data, adjust="curved", among=among or "all").slopes
    assert ours.values[0] == pytest.approx(value, abs=error)
    assert ours.errors[0] == pytest.approx(error, rel=0.2)
