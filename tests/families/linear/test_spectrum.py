import numpy as np
import pytest
from scipy import special, stats

from pymc_mixedlingam.data.selection import make_pair
from pymc_mixedlingam.evidence.compiled import CompiledModel
from pymc_mixedlingam.families.linear.model import LinearStructure
from pymc_mixedlingam.families.linear.spectral_problem import SpectralProblem
from pymc_mixedlingam.families.linear.spectrum import Spectrum
from pymc_mixedlingam.runtime.streams import Stream

STRUCTURE = LinearStructure("mixture", "mixture", 6.0, shared_units=False)


def gaussian_spectrum(seed, step=0.0):
    rows = np.random.default_rng(seed).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 4000)
    return Spectrum.of(make_pair((rows / step).round() if step else rows))


@pytest.mark.parametrize("step", [0, 0.4])
def test_gaussian_rows_leave_only_noise_however_rounded(step):
    spectra = [gaussian_spectrum(seed, step) for seed in range(12)]
    for spectrum in spectra:
        squares = spectrum.estimates @ spectrum.estimates
        assert squares < stats.chi2(len(spectrum.estimates)).isf(1e-4)
        assert spectrum.log_odds_of_many() < np.log(20)
    # The clearest estimates owe next to nothing to the errors that are added for safety.
    clearest = np.concatenate([spectrum.estimates[-6:] for spectrum in spectra])
    assert clearest.std() == pytest.approx(1, abs=4 / np.sqrt(2 * len(clearest)))


@pytest.fixture(scope="module")
def problem():
    rng = np.random.default_rng(0)
    cause = rng.gamma(4, size=3000)
    pair = make_pair(5 - 3 * (0.7 * cause + rng.uniform(-3, 3, 3000)), 10 * cause)
    return SpectralProblem(STRUCTURE, pair, 1)


@pytest.fixture(scope="module")
def runs(problem):
    [runs] = problem.runs(Stream(0))
    runs.begin(0.6)
    return runs


def test_the_evidence_is_that_of_the_users_model_by_plain_importance_sampling(
    problem, runs, as_point
):
    model, rng = problem.model(), np.random.default_rng(0)
    compiled, logp = CompiledModel(model), model.compile_logp(mode="FAST_COMPILE")
    posterior, places = runs.draw(1000), np.arange(compiled.size)
    switch = compiled.slices["confounder_switch_z"].start
    posterior = posterior[posterior[:, switch] < stats.norm.ppf(1 / 3)]  # no hidden cause
    names = "cause_variance", "residual_variance", "slope", "mean_z"
    fitted = np.r_[*(places[compiled.slices[name]] for name in names), places[-4:-2]]
    proposal = stats.multivariate_t(
        posterior[:, fitted].mean(axis=0), np.cov(posterior[:, fitted].T), df=5, seed=rng
    )
    points = rng.normal(size=(500, compiled.size))
    points[:, switch] = stats.norm.ppf(rng.random(500) / 3)
    points[:, fitted] = proposal.rvs(500)
    others = stats.norm.logpdf(np.delete(points, fitted, axis=1)).sum(axis=1) + np.log(3)
    density = np.array([logp(as_point(model, point)) for point in points])
    ratio = density - others - proposal.logpdf(points[:, fitted])
    error = np.sqrt((special.softmax(ratio) ** 2).sum())
    found = runs.parts[0].evidence()
    assert max(error, found.mcse) < 0.2
    expected = special.logsumexp(ratio) - np.log(len(ratio))
    assert found.log_evidence == pytest.approx(expected, abs=4 * np.hypot(error, found.mcse))


def test_the_posterior_has_the_true_line_and_the_true_shapes(problem, runs):
    points = problem.refreshed(runs.draw(400, moved=True), np.random.default_rng(0))
    draws = problem.variables(points)
    plain = draws["confounders"] == 0
    assert plain.mean() > 0.5
    for name, truth in {"b12": -0.21, "mu": [5, 40], "h": [27**0.5, 20]}.items():
        own = draws[name][plain]
        assert (abs(own.mean(axis=0) - truth) < 4 * own.std(axis=0)).all()
    # The likelihood may beat least squares, but b's interval must not shrink to nothing.
    assert 0.2 < draws["b12"][plain].std() / (27**0.5 / 20 / 3000**0.5) < 1.2
    shapes = np.column_stack([draws["error_skewness"], draws["error_kurtosis"][:, 0]])[plain]
    errors = stats.median_abs_deviation(shapes, scale="normal")
    assert (errors < 0.25).all()
    assert (abs(np.median(shapes, axis=0) - [0, 1, -1.2]) < 4 * errors).all()
