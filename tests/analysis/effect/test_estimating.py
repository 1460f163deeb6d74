import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from linearmodels.datasets import mroz
from linearmodels.iv import IV2SLS
from scipy import stats

import pymc_mixedlingam as ml
from pymc_mixedlingam.cli.main import main
from pymc_mixedlingam.data.selection import select_rows
from pymc_mixedlingam.effects.hidden import worst_cases
from pymc_mixedlingam.effects.regression import Regression

ROLES = {"covariates": ["age"], "instruments": ["offer"], "shape": False, "random_seed": 1}


def trial(seed=0, n=600, strength=1.0):
    """Dose raises response by 2, and a hidden cause adds about 0.9 to the slope."""
    rng = np.random.default_rng(seed)
    hidden, age, own, noise = rng.normal(size=(4, n))
    offer = rng.integers(2, size=n)
    dose = strength * offer + hidden + age + own
    columns = {"dose": dose, "response": 2 * dose + 2 * hidden - age + noise, "offer": offer}
    return pd.DataFrame(columns | {"age": age, "site": np.arange(n) % 12, "other": own})


def estimate(data, **options):
    return ml.estimate_effect(data, "dose", "response", **ROLES | options)


def words(effect):
    return " ".join(str(effect).split())


@pytest.fixture(scope="module")
def effect():
    return estimate(trial(), hidden=0.1)


def test_the_instrument_leads_and_removes_the_bias(effect):
    assert list(effect.estimates.index) == ["no hidden cause", "limited hidden cause", "instrument"]
    assert effect.assumption == "instrument"
    b = effect.idata.posterior["b"]
    assert abs(b.mean() - 2) < 3 * b.std() < effect.estimates["median"].iloc[0] - 2
    assert ("no hidden cause", "instrument") in effect.disagreements
    assert "Rows disagree" in str(effect)
    assert estimate(trial(), instruments=(), hidden=0.1).assumption == "limited hidden cause"
    assert estimate(trial(), instruments=()).assumption == "no hidden cause"


def test_a_strong_instrument_matches_two_stage_least_squares():
    data = mroz.load().dropna()
    theirs = IV2SLS.from_formula("lwage ~ 1 + exper + [educ ~ fatheduc + motheduc]", data).fit()
    roles = {"covariates": "exper", "instruments": ["fatheduc", "motheduc"], "adjust": "linear"}
    ours = ml.estimate_effect(data, "educ", "lwage", **roles).coefficient
    slope, error = theirs.params["educ"], theirs.std_errors["educ"]
    assert ours.median == pytest.approx(slope, abs=0.3 * error)
    assert ours.high - ours.low == pytest.approx(2 * stats.norm.ppf(0.945) * error, rel=0.1)


def test_the_direct_path_is_what_removes_the_effect(effect):
    path = effect.instruments.loc["offer", "direct_path"]
    left = estimate(trial().eval(f"response = response - {path} * offer"))
    assert left.reduced_form.two_stage[0] == pytest.approx(0, abs=1e-9)
    assert f"{path:.2f} per unit of offer" in effect.statement


@pytest.mark.parametrize("seed", range(5))
def test_an_irrelevant_instrument_gives_a_wide_interval_and_says_so(seed):
    found = estimate(trial(seed, strength=0))
    assert found.coefficient.high - found.coefficient.low > 4
    assert "Weak instrument" in str(found)


def test_instruments_that_disagree_are_pointed_out():
    data = trial().eval("response = response + 3 * offer")
    assert "instruments disagree" in words(estimate(data, instruments=["offer", "other"]))
    assert "instruments agree" in words(estimate(trial(), instruments=["offer", "other"]))


def test_the_limited_interval_holds_at_the_worst_case_itself(effect):
    row, slopes = effect.estimates.loc["limited hidden cause"], effect.slopes
    # Far apart, each worst case needs only a one-sided interval (Imbens and Manski, 2004).
    margins = stats.t(slopes.freedom).ppf(0.89) * slopes.errors[1:] * [-1, 1]
    assert [row.low, row.high] == pytest.approx(effect.bounds + margins, abs=0.05 * margins[1])


def test_units_signs_and_row_order_change_nothing(effect):
    data = trial().sample(frac=1, random_state=0)
    changed = data.assign(
        dose=7 - 1e6 * data.dose, response=data.response / 50, offer=1e-5 * data.offer
    )
    found = estimate(changed, hidden=0.1)
    expected = effect.estimates[["median", "high", "low"]].to_numpy() / -5e7
    assert found.estimates.iloc[:, :3].to_numpy() == pytest.approx(expected, rel=1e-4)
    assert found.robustness == pytest.approx(effect.robustness)


def test_binary_columns_give_a_difference_in_probability():
    data = trial(n=2000)
    data["dose"], data["response"] = np.where(data.dose > 0, "yes", "no"), data.response > 0
    found = ml.estimate_effect(data, "dose", "response")
    shares = data.groupby("dose")["response"].mean()
    assert found.coefficient.median == pytest.approx(shares["yes"] - shares["no"], abs=1e-3)
    assert "probability that response is True when dose goes from no to yes" in words(found)
    assert list(found.estimates.index) == ["no hidden cause"]


@pytest.mark.parametrize("change", ["dose = offer", "offer = 2.54 * dose - age"])
def test_an_instrument_that_determines_the_cause_is_refused(change):
    with pytest.raises(ml.DataError, match=r"determine 'dose'.*leave the instrument out"):
        estimate(trial().eval(change))


def test_a_prior_is_in_the_datas_units(tmp_path):
    found = estimate(trial(), prior=pm.Normal.dist(-5, 1e-4))
    assert found.estimates["median"].tolist() == pytest.approx([-5, -5], abs=1e-3)
    found.save(tmp_path / "e.nc")
    with pytest.raises(ValueError, match=r"Normal\(-5, 0.0001\); pass it as prior"):
        ml.load(tmp_path / "e.nc").model()


def test_draws_follow_the_rows(effect):
    draws = effect.idata.posterior
    assert next(iter(draws.data_vars)) == "b" == effect.summary().index[0]
    names = "b_no_hidden_cause", "b_limited_hidden_cause", "b"
    for name, row in zip(names, effect.estimates.itertuples(), strict=True):
        inside = ((row.low < draws[name]) & (draws[name] < row.high)).mean()
        assert inside == pytest.approx(0.89, abs=0.021)  # three standard errors


def test_saving_keeps_everything_and_names_stay_text(tmp_path):
    names = {"dose": "<b>$x$/", "age": "a\x1b[2J"}
    data = trial().rename(columns=names)
    options = ROLES | {"covariates": [names["age"]], "hidden": 0.1, "groups": "site"}
    found = ml.estimate_effect(data, names["dose"], "response", **options)
    found.save(tmp_path / "e.nc")
    loaded = ml.load(tmp_path / "e.nc")
    assert (loaded.to_dict(), str(loaded)) == (found.to_dict(), str(found))
    xr.testing.assert_equal(loaded.idata, found.idata)
    assert "<b>" not in loaded._repr_html_() and "\x1b" not in str(loaded)
    assert loaded.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instruments": ["age"]}, "a covariate, so it cannot also be an instrument"),
        ({"weights": "dose"}, "one of the pair"),
        ({"instruments": ["months"]}, "determined by the covariates"),
        ({"instruments": ["rural"], "groups": "site"}, "constant within groups"),
        ({"instruments": ["one"]}, "is constant"),
        ({"weights": "other"}, "negative"),
        ({"hidden": 1}, "share of the variance"),
        ({"hidden": -0.1}, "share of the variance"),
        ({"hidden": "other"}, "must name one of the covariates"),
        ({"covariates": ["near"], "hidden": "near"}, "No hidden cause can be as strong"),
        ({"covariates": ["twice"]}, "determine 'dose' exactly"),
    ],
)
def test_bad_input_names_the_remedy(options, message):
    data = trial().eval("months = 12 * age\nrural = site % 2\none = 1\ntwice = 2 * dose")
    with pytest.raises(ml.DataError, match=message):
        estimate(data.eval("near = dose + other / 9"), **options)


def test_the_command_gives_the_same(effect, tmp_path, capsys):
    trial().to_csv(tmp_path / "t.csv", index=False)
    flags = "--covariates age --instruments offer --hidden 0.1 --no-shape --seed 1 --json"
    assert main(["effect", str(tmp_path / "t.csv"), "dose", "response", *flags.split()]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["coefficient"] == pytest.approx(vars(effect.coefficient))
    assert printed["bounds"] == pytest.approx(effect.bounds)


@pytest.mark.slow
@pytest.mark.parametrize("assumption", ["limited hidden cause", "instrument"])
def test_nuts_on_a_rows_model_gives_its_interval(effect, assumption):
    b = pm.sample(model=effect.model(assumption), cores=1, chains=2, random_seed=1).posterior["b"]
    row = effect.estimates.loc[assumption]
    assert [(b < row.low).mean(), (b > row.high).mean()] == pytest.approx([0.055] * 2, abs=0.03)


@pytest.mark.slow
def test_plain_nuts_converges_on_the_joint_model():
    import arviz as az

    data = trial(n=200, strength=2)
    roles = {"x1": "dose", "x2": "response", "covariates": ["age"], "instruments": ["offer"]}
    trace = pm.sample(model=ml.build_model(data, **roles), cores=1, chains=2, random_seed=1)
    found = az.summary(trace, var_names=["b21", "instrument_effect"], round_to="none")
    assert (found["r_hat"] < 1.02).all() and (found["ess_bulk"] > 200).all()
    assert (abs(found["mean"] - 2) < 3 * found["sd"]).all()


@pytest.mark.slow
def test_the_shape_row_finds_the_slope_behind_a_confounder_and_is_saved(tmp_path):
    hidden, own, noise = (rng := np.random.default_rng(0)).normal(rng.random((3, 300)) < 0.3, 0.2)
    dose = own + 0.4 * hidden
    question = {"x": dose, "y": dose + hidden + noise}, "x", "y"
    found = ml.estimate_effect(*question, random_seed=1)
    shown = str(found), found.statement, found.to_dict()
    b = found.idata.posterior["b_shape"]
    assert abs(b.median() - 1) < 0.2 < found.coefficient.median - 1
    assert (str(found), found.statement, found.to_dict()) == shown
    found.save(tmp_path / "e.nc")
    assert "b21" in ml.load(tmp_path / "e.nc").model("shape").named_vars

    ml.estimate_effect(*question, shape=True, random_seed=1).save(tmp_path / "e.nc")
    at_once = ml.load(tmp_path / "e.nc")
    assert at_once.to_dict()["estimates"] == found.estimates.reset_index().to_dict("records")
    assert str(at_once).lower().count("shape") > str(found).lower().count("shape")


@pytest.mark.parametrize(("bend", "caution"), [(0, "too near Gaussian"), (2, "too curved")])
def test_the_shape_row_says_when_it_can_tell_nothing(bend, caution):
    x, noise = np.random.default_rng(0).normal(size=(2, 100))
    found = ml.estimate_effect({"x": x, "y": x + bend * x**2 + noise}, "x", "y", random_seed=1)
    assert caution in found.estimates.loc["shape", "caution"]


def test_the_card_gives_the_estimate_once_and_does_not_wait_for_the_shape_row(monkeypatch):
    monkeypatch.delattr("pymc_mixedlingam.analysis.effect.result.shape_row")
    found = ml.estimate_effect(trial(), "dose", "response")
    assert words(found).count(str(found.coefficient)) == 1
    assert "instrument" not in words(found)


def test_a_yardstick_can_be_several_covariates_and_is_not_ambiguous():
    data = trial().eval("age = 40 + 5 * age\nage2 = age ** 2\ndose = dose + 3 * other")
    options = {"covariates": ["age", "age2"], "instruments": (), "adjust": "linear"}
    alone, both = (estimate(data, hidden=h, **options) for h in ("age", ["age", "age2"]))
    plain = estimate(data, hidden="age", **options | {"covariates": "age"})
    assert both.hidden_shares == pytest.approx(plain.hidden_shares, abs=0.02)
    assert "List them together" in str(alone).splitlines()[0]
    numbered = data[["age", "dose", "response"]].set_axis([0, 1, 2], axis=1)
    with pytest.raises(ml.DataError, match=r"could be a share.*hidden=\[0\]"):
        ml.estimate_effect(numbered, 1, 2, covariates=[0], hidden=0)
    named = ml.estimate_effect(numbered, 1, 2, covariates=[0], hidden=[0], adjust="linear")
    assert named.bounds == pytest.approx(plain.bounds)


def test_the_bounds_errors_match_their_spread_when_the_yardstick_is_estimated():
    ends, errors = [], []
    for seed in range(150):
        own, hidden, a, noise = np.random.default_rng(seed).normal(size=(4, 200))
        x = own + 0.5 * (a + hidden)
        pair = select_rows({"x": x, "y": a + hidden + noise, "a": a}, "x", "y", covariates=["a"])
        without = Regression(replace(pair, design=None)).slope
        found = worst_cases(Regression(pair).slope, without)[2]
        ends.append(found.values[1])
        errors.append(found.errors[1])
    assert np.mean(errors) == pytest.approx(np.std(ends), rel=3 / 300**0.5)


def test_idata_has_the_prior_and_the_densities_of_the_conjugate_model():
    found = estimate(trial(), instruments=(), prior=pm.Normal.dist(3, 0.1))
    tree, (value, error) = found.idata, (found.slopes.values[0], found.slopes.errors[0])
    b = tree.posterior["b"].values
    assert stats.kstest(tree.prior["b"].values.ravel(), stats.norm(3, 0.1).cdf).pvalue > 0.001
    np.testing.assert_allclose(tree.log_prior["b"], stats.norm(3, 0.1).logpdf(b))
    expected = stats.t(found.slopes.freedom, b, error).logpdf(value)
    # At 2.6 sds the grid's step h is 0.09, and interpolating errs by h² (z² - 1) / 8.
    assert np.quantile(abs(tree.log_likelihood["b"] - expected), 0.99) < 0.006
    assert not any(found.estimates["caution"])


def test_a_prior_that_conflicts_with_the_data_gets_a_caution():
    found = estimate(trial(), instruments=(), prior=pm.Normal.dist(0, 0.1))
    assert "prior conflicts with the data, which point well above" in str(found).splitlines()[0]


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (pm.Flat.dist(), "proper"),
        (pm.HalfFlat.dist(), "proper"),
        (pm.Normal.dist(0, pm.HalfNormal.dist()), "not other distributions"),
    ],
)
def test_priors_without_a_density_of_their_own_are_refused(prior, message):
    with pytest.raises(ValueError, match=message):
        estimate(trial(), prior=prior)


def test_the_model_of_the_rows_has_the_same_terms_or_says_why_not():
    model = estimate(trial(), groups="site").build_model()
    assert {"b21", "covariate_effect", "group_effect", "instrument_effect"} <= set(model.named_vars)
    with pytest.raises(ValueError, match="has no clusters"):
        estimate(trial(), clusters="site").build_model()
    with pytest.raises(ValueError, match="has no binary"):
        estimate(trial().eval("dose = dose > 0")).build_model()
