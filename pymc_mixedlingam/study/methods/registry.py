"""The built-in methods, by name."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...runtime.text import unknown_name
from . import causal_learn, moments
from .cumulants import relvlingam
from .interface import Method
from .location_scale import loci
from .lvlingam import lvlingam
from .ours import mixed_lingam, plain_monte_carlo
from .pnl import post_nonlinear
from .quantile_scoring import qccd
from .slim import slim

type MethodChoice = Iterable[str | Callable[..., Any]] | Mapping[str, str | Callable[..., Any]]

_PLAIN = "linear; non-Gaussian errors; no confounder"
_MIXED = "linear; non-Gaussian errors; confounders allowed"
_PAPER = "linear; Laplace errors; {} individual effects; meaningful units"

_METHODS = [
    Method("default", mixed_lingam, "a line or a curve; uneven noise; confounders allowed"),
    Method("linear", partial(mixed_lingam, mechanism="linear"), _MIXED),
    Method("shared-units", partial(mixed_lingam, priors="shared-units"), f"{_MIXED}; one scale"),
    *(
        Method(
            f"paper-{effects}",
            partial(mixed_lingam, priors="paper", effects=effects),
            _PAPER.format(effects),
        )
        for effects in ("t", "gaussian")
    ),
    *(
        Method(
            f"reference-{averaging}-{effects}",
            partial(plain_monte_carlo, averaging=averaging, effects=effects),
            _PAPER.format(effects),
        )
        for averaging in ("joint", "per-row")
        for effects in ("t", "gaussian")
    ),
    *(
        Method(
            f"lvlingam-{count}",
            partial(lvlingam, confounders=count),
            f"linear; two-Gaussian sources; up to {count} confounder(s)",
        )
        for count in (1, 4)
    ),
    *(
        Method(
            f"slim-{count}",
            partial(slim, confounders=count),
            f"linear; Laplace errors; up to {count} Cauchy confounder(s)",
        )
        for count in (1, 4, 10)
    ),
    Method(
        "lingam-gc-uk",
        moments.lingam_gc_uk,
        "linear; errors both heavy- or both light-tailed; Gaussian confounders",
    ),
    Method("ica-lingam", causal_learn.ica_lingam, _PLAIN),
    Method("direct-lingam", causal_learn.direct_lingam, _PLAIN),
    Method("pairwise-lingam", moments.pairwise_lingam, _PLAIN),
    Method("pnl", post_nonlinear, "nonlinear with an invertible distortion; no confounder"),
    Method("loci", loci, "a curve; uneven noise; no confounder"),
    Method("qccd", qccd, "the causal direction has the simpler quantiles; no confounder"),
    Method("rcd", causal_learn.rcd, "linear; non-Gaussian errors; abstains if confounded"),
    Method(
        "parce-lingam",
        causal_learn.parce_lingam,
        "linear; non-Gaussian errors; undecided if confounded",
    ),
    Method("relvlingam", relvlingam, "linear; non-Gaussian errors; up to 2 confounders"),
    Method("least-squares", moments.least_squares, "a known direction; no confounder"),
    Method("variance-rule", moments.variance_rule, "the cause has the smaller variance"),
    Method("fewer-values", moments.fewer_values, "the cause has fewer distinct values"),
    Method("coin", moments.coin, "none"),
]
METHODS = {method.name: replace(method, built_in=method.name) for method in _METHODS}


def choose_methods(choice: MethodChoice | str | None) -> list[Method]:
    """Resolve names and functions; a mapping names them, and None means all built-in ones."""
    if choice is None:
        return list(METHODS.values())
    if isinstance(choice, str) or callable(choice):
        choice = [choice]
    if isinstance(choice, Mapping):
        named = list(choice.items())
    else:
        named = [(m if isinstance(m, str) else getattr(m, "__name__", "custom"), m) for m in choice]
    methods = []
    for name, method in named:
        if callable(method):
            summary = (getattr(method, "__doc__", None) or "").strip().partition("\n")[0]
            methods.append(Method(name, method, summary))
        elif method in METHODS:
            methods.append(replace(METHODS[method], name=name))
        else:
            raise ValueError(unknown_name("method", str(method), METHODS))
    if not methods or len({method.name for method in methods}) < len(methods):
        raise ValueError("Give at least one method, each with its own name; a dict can name them.")
    return methods
