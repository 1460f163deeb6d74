"""The slopes and their errors, against linearmodels and against the definitions."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.datasets import card
from linearmodels.iv import IV2SLS, IVGMMCUE

import pymc_mixedlingam as ml
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.hidden import worst_cases
from pymc_mixedlingam.effects.instruments import reduced_form
from pymc_mixedlingam.effects.regression import Regression


def table(seed, n=3000, groups=150):
    rng = np.random.default_rng(seed)
    group, (u, z1, z2, age) = rng.integers(groups, size=n), rng.normal(size=(4, n))
    kind, local = rng.choice(list("abc"), n), rng.normal(size=groups)[group]
    x = 0.5 * z1 + 0.3 * z2 + u + age + local + rng.normal(size=n)
    y = (2 + local) * x - 2 * u + (kind == "b") + rng.normal(0, 1 + abs(z1))
    columns = {"x": x, "y": y, "z1": z1, "z2": z2, "age": age, "kind": kind, "group": group}
    return pd.DataFrame(
        columns | {"w": rng.uniform(0.2, 3, n), "year": rng.integers(2001, 2006, n)}
    )


def regression_of(data, **roles):
    return Regression(select_rows(data, "x", "y", for_effect=True, **roles))


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    "roles", [{}, {"clusters": "group"}, {"groups": ["group"]}, {"groups": ["group", "year"]}]
)
def test_slopes_and_errors_match_linearmodels(weights, roles):
    data = table(0)
    movers = {0: ["z1", "z2"]}
    own = regression_of(
        data, covariates=["age", "kind"], instruments=movers, weights=weights, **roles
    )
    found = {
        "x": (own.slope.value, own.slope.error),
        "[x ~ z1 + z2]": reduced_form(own, own.pair.instruments[0]).two_stage,
    }
    options = {"cov_type": "clustered", "clusters": data.group} if roles else {}
    for term, (slope, error) in found.items():
        sets = "".join(f"C({name}) + " for name in roles.get("groups", ()))
        formula = f"y ~ 1 + age + kind + {sets}{term}"
        theirs = IV2SLS.from_formula(formula, data, weights=weights and data.w).fit(**options)
        assert slope == pytest.approx(theirs.params["x"])
        # They make no correction for leverage, which is about one over the number of groups.
        assert 1 < error / theirs.std_errors["x"] < 1.02


def dense_jackknife(matrix, y, cluster, weights):
    """Leave out each cluster and solve again; the first column is the cause."""
    root = np.sqrt(weights)

    def solution(rows):
        return np.linalg.pinv(matrix * (root * rows)[:, None], 1e-10)[0] * root

    whole = solution(1)
    changes = np.array([solution(cluster != own) - whole for own in np.unique(cluster)])
    gram = changes @ changes.T
    scale = np.sqrt(np.trace(gram) / (whole @ whole))
    return whole @ y, np.linalg.norm(changes @ y) / scale, np.trace(gram) ** 2 / (gram**2).sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "roles",
    [
        {},
        {"weights": "w"},
        {"clusters": "group"},
        {"groups": ["group"]},
        {"groups": ["group", "year"], "weights": "w"},
        {"groups": ["year"], "clusters": "group"},
    ],
)
def test_errors_and_freedom_are_those_of_the_dense_jackknife(seed, roles):
    data, covariates = table(seed, n=60, groups=12), ["age", "z1", "z2"]
    data.loc[0, "group"] = 99  # a group of one row
    sets = [pd.get_dummies(data[name]) for name in roles.get("groups", ())]
    matrix = np.column_stack([data[["x", *covariates]], np.ones(60), *sets]).astype(float)
    cluster = data.group if roles.keys() - {"weights"} else data.index
    weights = data.w.to_numpy() if "weights" in roles else np.ones(60)
    found = regression_of(data, covariates=covariates, **roles).slope
    expected = dense_jackknife(matrix, data.y, cluster.to_numpy(), weights)
    assert (found.value, found.error, found.freedom) == pytest.approx(expected, rel=1e-5)


def test_a_row_of_leverage_one_is_not_noiseless():
    data = pd.DataFrame({"x": np.arange(100) == 7, "y": np.random.default_rng(0).normal(size=100)})
    found = regression_of(data).slope
    assert found.freedom < 1.1
    assert found.error > 0.95 * abs(found.value)


def test_powers_of_the_year_are_kept():
    rng = np.random.default_rng(0)
    year = 1.0 * rng.integers(2010, 2021, 500)
    cubic = (year - 2015) ** 3 / 30
    x = cubic + rng.normal(size=500)
    data = pd.DataFrame({"x": x, "y": 1.2 * x + 3 * cubic} | {k: year**k for k in (1, 2, 3)})
    data["y"] += rng.normal(0, 0.1, 500)
    found = regression_of(data, covariates=[1, 2, 3]).slope
    assert found.value == pytest.approx(1.2, abs=4 * 0.1 / 500**0.5)


def test_many_levels_and_years_as_text_are_sets_of_intercepts():
    data = table(0, n=600, groups=40)
    text = data.assign(group=data.group.map("site {}".format), year=data.year.astype(str))
    theirs = IV2SLS.from_formula("y ~ 1 + C(group) + C(year) + x", data).fit().params["x"]
    assert regression_of(text, covariates=["group", "year"]).slope.value == pytest.approx(theirs)


def test_robustness_and_bound_match_sensemakr():
    covariates = ["exper", "expersq", "black", "south", "smsa"]
    effect = ml.estimate_effect(
        card.load(), "educ", "lwage", covariates=covariates, hidden="black", adjust="linear"
    )
    # As PySensemakr 0.0.8 gives them.
    assert effect.robustness == pytest.approx(0.3181, abs=5e-5)
    assert effect.bounds[0] == pytest.approx(0.06578, abs=1e-5)
    assert np.mean(effect.bounds) == pytest.approx(0.07401, abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_the_bias_is_that_of_leaving_out_a_column_with_those_shares(seed):
    data = table(seed, n=60)

    def regress(outcome, terms):
        return IV2SLS.from_formula(f"{outcome} ~ 1 + {terms}", data).fit()

    shares = [
        1 - regress(outcome, f"{terms} + z1").resid_ss / regress(outcome, terms).resid_ss
        for outcome, terms in (("x", "age"), ("y", "age + x"))
    ]
    ends = worst_cases(regression_of(data, covariates=["age"]).slope, shares)[2].values[1:]
    assert abs(ends - regress("y", "age + x + z1").params["x"]).min() < 1e-9


@pytest.mark.parametrize("direct", [0, 0.25])
def test_agreement_is_hansens_test(direct):
    data = table(2).eval(f"y = y + {direct} * z2")
    pair = select_rows(data, "x", "y", instruments={0: ["z1", "z2"]})
    theirs = IVGMMCUE.from_formula("y ~ 1 + [x ~ z1 + z2]", data).fit().j_stat.pval
    ours = reduced_form(Regression(pair), pair.instruments[0]).agreement
    assert np.log(ours) == pytest.approx(np.log(theirs), rel=0.05, abs=0.01)
