"""Brings the JSON records of older files up to today's format.

A step describes the past: it never calls today's rules, and it does not change once released.
"""

import itertools
from collections.abc import Sequence
from math import atanh, fsum, hypot, inf, isnan, log, nan, tanh
from typing import Any

from ..records.pair import PairRecord

FORMAT_VERSION = 7

type Record = dict[str, Any]


def migrate_pair(record: Record, version: int) -> None:
    """Update a pair's record in place."""
    if version < 2:
        # Version 1 stored no verdict, but derived it by this rule.
        mcse = hypot(record["evidence"]["M1"]["mcse"], record["evidence"]["M2"]["mcse"])
        decisive = abs(record["log_bayes_factor"]) - 2 * mcse >= log(9)
        record["decided"] = decisive and all(check["passed"] for check in record["checks"])
        record["settings"] |= {"mechanism": "linear", "covariates": [], "groups": None}
        record["settings"] |= {"lags": 0, "time": None}
        best = max(record["evidence"][name]["log_evidence"] for name in ("M1", "M2"))
        reading = {"name": "line", "margin": nan, "mcse": mcse, "log_evidence": best}
        record["readings"] = [reading | {"log_bayes_factor": record["log_bayes_factor"]}]
        record |= {"model": "line", "reliability": None, "rounding_error": 0.0, "design": None}
    if version < 3:
        _derive_as_version_2(record)
        record["settings"] |= {"prior_probability": 0.5, "instruments": None}
        record["instrument_finding"] = None
        # The line's free variables changed, except under the paper's priors.
        record["points_hold"] = record["model"] != "line" or record["settings"]["priors"] == "paper"
    if version < 5:
        record |= {"sources": None, "likelihood": "rows"}
    if version < 6:
        record["settings"] |= {"ci_prob": 0.89, "clusters": None, "own_priors": {}}
        record |= {"usual_evidence": {}, "cautions": [], "influential_rows": []}
    if version < 7:
        record |= {"allowances": [0.0, 0.0], "inflation": [1.0, 1.0], "instrument_terms": [[], []]}
        record["settings"]["reliabilities"] = {}
        record["choice_error"], record["verdict"]["kind"] = 0.0, None
        if record["verdict"]["reliability"]:
            record["verdict"]["reliability"]["kind"] = None
        if record["sources"]:
            record["sources"]["credited"] = 2


def _derive_as_version_2(record: Record) -> None:
    """Store the weights, the strength and `confounded`, which version 2 derived on loading."""
    named = {reading["name"]: reading for reading in record["readings"]}
    curves = [name for name in ("curve", "curve, log scale") if name in named]
    weights = {"line": 1.0}
    if curves:
        best = max(named[name]["log_evidence"] for name in curves)
        weights = dict.fromkeys(["curve", "line", "independence"], 1 / 3)
        if "ranks" in named and named["line"]["log_evidence"] + log(1000) < best:
            weights = dict.fromkeys(curves, 1 / 3 / len(curves))
            weights |= dict.fromkeys(["ranks", "independence"], 1 / 3)
    for name, reading in named.items():
        reading |= {"strength": reading.pop("margin"), "weight": weights.get(name, 0.0)}
    vote = fsum(weight * tanh(named[name]["strength"] / 2) for name, weight in weights.items())
    strength = nan if isnan(vote) else 2 * atanh(min(max(vote, 1e-12 - 1), 1 - 1e-12))
    second = record["log_bayes_factor"] < 0
    record["verdict"] = {
        "leaning": "M2" if second else "M1",
        "basis": "shape" if record["decided"] else None,
        "strength": -strength if second else strength,
        "log_odds": {},
        "calibrated_probability": None,
        "reliability": record["reliability"],
    }
    messages = (check["message"] for check in record["checks"])
    record["confounded"] = any(text.startswith("Confounded, no edge") for text in messages)


def migrate_draws(groups: Record, version: int) -> None:
    """Update the datasets of a pair's posterior in place."""
    if version < 7 and "log_prior" in groups:
        names = {name: name.removesuffix("_prior") for name in groups["log_prior"].data_vars}
        groups["log_prior"] = groups["log_prior"].rename_vars(names)


def migrate_effect(record: Record, version: int) -> None:
    """Update an effect's record in place."""
    if version < 4:
        record["settings"] |= {"clusters": None, "lags": 0, "time": None}
        record["settings"] |= {"adjust": "linear", "among": "all"}
        record |= dict.fromkeys(["curved", "linear_coefficient", "overlap"])
        record |= {"levels": [[], []], "n_clusters": record["n_groups"]}
        record["variables"] = {"posterior": record["variables"]}
    if version < 6:
        record["settings"] |= {"ci_prob": 0.89}
        record |= {"influential_rows": [], "own_slopes": False}
        record |= dict.fromkeys(["panel", "means", "ratio_ends"])
    if version < 7:
        record |= {"log_bayes_factor": None, "n_unmatched": 0}
        record["settings"]["reliabilities"] = {}
        for holder in filter(None, (record, record["reduced_form"])):
            holder["slopes"] += [inf, None]  # no bound on the effect, and even errors


def migrate_ordering(record: Record, results: Sequence[PairRecord], version: int) -> None:
    """Update an ordering's record in place, given its pairs' migrated results."""
    if version < 2:
        failures = {tuple(names): reason for names, reason in record["failures"]}
        fitted = {frozenset(result.names): result for result in results}
        # Pairs were in the order of the columns, so a column's place is how often it came second.
        seconds = [later for _, later in (*failures, *(result.names for result in results))]
        record["columns"] = sorted(record["order"], key=seconds.count)
        pairs = list(itertools.combinations(record["order"], 2))
        record["relations"] = [
            _first_relation(
                pair, fitted.get(frozenset(pair)), list(pair) in record["known"], failures
            )
            for pair in pairs
        ]
        record["links"] = [(*pair, "unclear") for pair in pairs]  # they were not told apart


def _first_relation(
    pair: tuple[str, str], result: PairRecord | None, known: bool, failures: dict[Any, str]
) -> tuple[Any, ...]:
    """Derive a relation as version 1 did on loading."""
    if result is None:
        return *pair, "failed", nan, failures.get(pair) or failures[pair[::-1]]
    probability = result.probability if result.names == pair else 1 - result.probability
    if result.cause == pair[0]:
        return *pair, "supported", probability, ""
    if result.cause == pair[1]:
        reason = f"overruled by {'prior knowledge' if known else 'the other pairs'}"
        return *pair, "conflicting", probability, reason
    reason = ", ".join(c.name for c in result.checks if not c.passed) or "weak evidence"
    return *pair, "known" if known else "undecided", probability, reason
