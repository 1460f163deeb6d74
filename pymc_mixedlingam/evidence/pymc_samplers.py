"""The evidence of any continuous PyMC model, from PyMC's own samplers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pymc as pm
from pymc.pytensorf import join_nonshared_inputs
from scipy.special import logsumexp

from ..runtime.arguments import check_choice, check_count
from .bridge import bridge
from .compiled import LogDensity
from .estimate import ConvergenceWarning, Evidence
from .gaussian_mixture import GaussianMixture
from .model_checks import check_normalised
from .quiet import quiet_pymc
from .smc_kernel import MixtureIMH

_MAX_DIVERGENT_SHARE = 0.01
_MAX_SMC_SPREAD = 0.5


def log_evidence(
    model: pm.Model,
    method: Literal["smc", "bridge"] = "smc",
    *,
    draws: int = 2000,
    chains: int = 4,
    cores: int = 1,
    random_seed: int | np.random.Generator | None = None,
    progressbar: bool = False,
    **sampler_options: Any,
) -> Evidence:
    """Estimate the log marginal likelihood of a PyMC model.

    Parameters
    ----------
    model : pymc.Model
        Any model with continuous parameters and proper priors. A transform that narrows a prior,
        such as ``ordered``, is refused. So is a potential that reads no data; any other counts as
        part of the likelihood.
    method : {"smc", "bridge"}
        "smc" runs `pymc.sample_smc` from the prior to find the posterior, and again from a mixture
        fitted to it. "bridge" is bridge sampling on NUTS draws.
    draws : int
        Particles of each SMC run, or draws of each NUTS chain.
    chains : int
        Number of independent runs, at least 2.
    cores : int
        Number of processes.
    random_seed : int or numpy.random.Generator, optional
        Makes the estimate reproducible.
    progressbar : bool
        Show the sampler's progress.
    **sampler_options
        Passed to `pymc.sample_smc` or `pymc.sample`.

    Returns
    -------
    Evidence
        The estimate, its Monte Carlo error, and whether it converged.

    Warns
    -----
    ConvergenceWarning
        If it did not converge.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     y = pm.Normal("y", pm.Normal("mean"), observed=[0.3, 1.2])
    >>> round(log_evidence(model, "bridge", random_seed=1).log_evidence, 1)
    -2.8
    """
    check_choice("method", method, ("smc", "bridge"))
    check_count("draws", draws, 30)
    check_count("chains", chains, 2)
    check_normalised(model)
    rng = np.random.default_rng(random_seed)
    options = {
        "model": model,
        "draws": draws,
        "chains": chains,
        "cores": cores,
        "random_seed": int(rng.integers(2**30)),
        "progressbar": progressbar,
        "compute_convergence_checks": False,
        "idata_kwargs": {"include_transformed": True},
        **sampler_options,
    }
    with nullcontext() if progressbar else quiet_pymc():
        evidence = (_by_smc if method == "smc" else _by_bridge)(model, options, rng)
    if not evidence.converged:
        message = "The evidence estimate has not converged. " + " ".join(evidence.problems)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return evidence


def _by_bridge(model: pm.Model, options: dict[str, Any], rng: np.random.Generator) -> Evidence:
    defaults = {"target_accept": 0.9, "nuts_sampler": "pymc", "quiet": not options["progressbar"]}
    trace = pm.sample(**{**defaults, **options})
    evidence = bridge(_log_density(model), _unconstrained_draws(model, trace), rng)
    divergent = float(trace.sample_stats["diverging"].mean())
    if divergent > _MAX_DIVERGENT_SHARE:
        problem = f"{divergent:.0%} of the NUTS draws diverged; raise target_accept."
        return replace(evidence, problems=(*evidence.problems, problem))
    return evidence


def _by_smc(model: pm.Model, options: dict[str, Any], rng: np.random.Generator) -> Evidence:
    options = {"threshold": 0.5, **options, "kernel": MixtureIMH}
    with _without_initial_values(model):
        # The long way from the prior finds the posterior, but piles up error at every stage.
        scouting = {"draws": max(options["draws"] // 5, 100), "random_seed": rng}
        found = _unconstrained_draws(model, pm.sample_smc(**options | scouting))
        origin = GaussianMixture.covering(found.reshape(-1, found.shape[-1]), rng)
        trace = pm.sample_smc(**options, origin=origin)
    # Each run reports NaN until its last stage, as a list or as a row of an object array.
    histories = list(trace.sample_stats["log_marginal_likelihood"].values)
    runs = np.array([history[-1] for history in histories], dtype=float)
    estimate = float(logsumexp(runs) - np.log(len(runs)))
    # A few runs can agree by luck. Reweighting alone adds this much variance at a full stage.
    stages = np.mean([len(history) for history in histories])
    floor = (stages - 0.5) * (1 / options["threshold"] - 1) / options["draws"]
    mcse = float(np.sqrt(max(runs.var(ddof=1), floor) / len(runs)))

    problems = []
    if not runs.std(ddof=1) < _MAX_SMC_SPREAD:
        problems.append(f"The SMC runs span {np.ptp(runs):.1f} nats; take more draws.")
    # Proposals fitted to the particles that they move bias the estimate by about size² / draws.
    if options["draws"] < (needed := 2 * found.shape[-1] ** 2):
        problems.append(f"For {found.shape[-1]} parameters, take more draws: at least {needed:,}.")
    # Runs that mix too little share a bias, which their spread cannot show.
    particles = rng.permutation(_unconstrained_draws(model, trace), axis=1)
    second = bridge(_log_density(model), particles, rng)
    if not abs(second.log_evidence - estimate) < 0.05 + 4 * np.hypot(mcse, min(second.mcse, 0.1)):
        problems.append(
            f"A bridge estimate from the same particles gives {second.log_evidence:.2f}, not "
            f"{estimate:.2f}; take more draws, or integrate out latent variables."
        )
    return Evidence(estimate, mcse, tuple(problems))


@contextmanager
def _without_initial_values(model: pm.Model) -> Iterator[None]:
    """Hide `initval`s, at which `sample_smc` would start every particle instead of the prior."""
    original = dict(model.rvs_to_initial_values)
    model.rvs_to_initial_values.update(dict.fromkeys(original))
    try:
        yield
    finally:
        model.rvs_to_initial_values.update(original)


def _unconstrained_draws(model: pm.Model, trace: Any) -> np.ndarray:
    values = [trace.posterior[v.name].values for v in model.value_vars]
    return np.concatenate([value.reshape(*value.shape[:2], -1) for value in values], axis=-1)


def _log_density(model: pm.Model) -> LogDensity:
    """Compile the density point by point, which works for models that cannot be vectorised."""
    point = model.initial_point(random_seed=0)
    [logp], joined = join_nonshared_inputs(point, [model.logp()], model.value_vars)
    function = pm.compile([joined], logp)

    def density(points: np.ndarray) -> np.ndarray:
        values = np.array([function(row.astype(joined.dtype)) for row in points])
        return np.where(np.isnan(values), -np.inf, values)

    return density
