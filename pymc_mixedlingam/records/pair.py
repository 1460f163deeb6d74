"""The findings on one pair."""

from dataclasses import asdict, dataclass, field
from math import nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, stdtrit
from xarray import DataTree

from ..data.least_squares import least_squares
from ..evidence.estimate import Evidence
from ..evidence.odds import VERY_STRONG
from ..families.model_fit import (
    GAUSSIAN_RIVALS,
    NO_EDGE,
    RIVALS,
    Draws,
    ModelFit,
    confounding_probability,
)
from ..families.options import DIRECTIONS, cause_of
from ..families.readings import LINE, Reading, Sources
from ..families.settings import Settings
from ..runtime.text import inert
from ..verdict.check import Check
from ..verdict.data_checks import look_independent
from ..verdict.evidence_checks import lead_over
from ..verdict.reliability import Reliability
from ..verdict.rule import Verdict
from .interval import Interval, quantiles, slope_modes

NOT_CONVERGED = "The sampler has not converged, so do not rely on b or on the Bayes factor."
MISFIT = "The line does not fit this pair, so its b and its Bayes factor are no findings."


class Sampled(NamedTuple):
    """A direction's longest draws for ArviZ, and the chains behind them, which are not saved."""

    tree: DataTree
    chains: Any = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of chains, and of draws in each."""
        sizes = self.tree["posterior"].sizes
        return sizes["chain"], sizes["draw"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PairRecord(ModelFit):
    """All that is saved of a fit, and what follows without sampling; `Result` documents it.

    With priors of the user's, `usual_evidence` and `usual_points` are those without them. Nothing
    changes after the fit, except that a `Result` keeps its `posteriors` here, by direction.
    """

    settings: Settings
    verdict: Verdict
    checks: tuple[Check, ...]
    all_readings: tuple[Reading, ...]
    instrument_finding: str | None
    sources: Sources | None
    posteriors: dict[str, Sampled] = field(default_factory=dict)
    saved_as_confounded: bool | None = None
    usual_evidence: dict[str, Evidence] = field(default_factory=dict)
    usual_points: dict[str, np.ndarray] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    influential_rows: list[int | str] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, str]:
        """The names of x1 and x2."""
        return self.pair.names

    @property
    def data(self) -> pd.DataFrame:
        """The fitted rows as recorded, indexed by their position in the input."""
        return self.pair.frame()

    @property
    def n_rows(self) -> int:
        """Number of fitted rows."""
        return len(self.pair.recorded)

    @property
    def n_clusters(self) -> int:
        """Number of `clusters` in the fitted rows; 0 if none were named."""
        return self.pair.n_clusters

    @property
    def n_dropped(self) -> int:
        """Number of rows dropped for a missing value."""
        return self.pair.n_dropped

    @property
    def n_unsampled(self) -> int:
        """Number of complete rows that `max_rows` left out."""
        return self.pair.n_unsampled

    @property
    def notes(self) -> tuple[str, ...]:
        """What was guessed, left out or found odd in reading the data."""
        return self.pair.notes

    @property
    def _usual_evidence(self) -> dict[str, Evidence]:
        return self.estimated | self.usual_evidence

    @property
    def _usual_log_bayes_factor(self) -> float:
        if not self.usual_evidence:
            return self.log_bayes_factor
        return self.usual_evidence["M1"].log_evidence - self.usual_evidence["M2"].log_evidence

    @property
    def log_evidence(self) -> dict[str, float]:
        """The log marginal likelihood of "M1" and of "M2", in the data's units."""
        return {name: self.estimated[name].log_evidence for name in DIRECTIONS}

    @property
    def probability(self) -> float:
        """The reported model's own probability of M1; on real data it is far too sure."""
        return float(expit(self.log_bayes_factor))

    @property
    def calibrated_probability(self) -> float | None:
        """The probability of M1 if either direction holds, by the record on labelled real pairs.

        It includes `prior_probability` and any instruments. None where the record does not apply.
        """
        return self.verdict.calibrated_probability

    @property
    def reliability(self) -> Reliability | None:
        """The interval of `calibrated_probability`, and the real pairs behind it."""
        return self.verdict.reliability

    @property
    def leaning(self) -> str:
        """The more probable direction, "M1" or "M2", however slight its lead."""
        return self.verdict.leaning

    @property
    def decided(self) -> bool:
        """Whether a cause is named. A saved result keeps the verdict that it was saved with."""
        return self.verdict.basis is not None

    @property
    def converged(self) -> bool:
        """Whether the sampler passed its check. If not, trust neither b nor the Bayes factor."""
        return all(check.passed for check in self.checks if check.name == "convergence")

    @property
    def _misfits(self) -> bool:
        """Whether a line is reported, because the user chose it, although it fails its test."""
        return self.model == LINE and self.sources is not None and self.sources.rejected

    @property
    def _warnings(self) -> list[str]:
        applies = {NOT_CONVERGED: not self.converged, MISFIT: self._misfits}
        return [warning for warning in applies if applies[warning]]

    @property
    def cause(self) -> str | None:
        """The name of the cause; None when undecided."""
        return self.names[cause_of(self.leaning)] if self.decided else None

    @property
    def effect(self) -> str | None:
        """The name of the effect; None when undecided."""
        return self.names[1 - cause_of(self.leaning)] if self.decided else None

    @property
    def _known_confounded(self) -> bool | None:
        """Whether Model 3 is very strongly favoured; None if that would take a fit of it."""
        if self.saved_as_confounded is not None:
            return self.saved_as_confounded
        # The paper's prior on b is so wide that Model 3 wins by default.
        if self.grid is not None or look_independent(self.pair.form.z, self.pair.independence):
            return False
        return self._loses_to(self.estimated[NO_EDGE]) if NO_EDGE in self.estimated else None

    def _loses_to(self, no_edge: Evidence) -> bool:
        return sum(lead_over(self._usual_evidence | {NO_EDGE: no_edge}, NO_EDGE)) < -VERY_STRONG

    @property
    def coefficients(self) -> dict[str, Interval]:
        """The coefficient if each direction holds: b21 under "M1", b12 under "M2"."""
        return {name: self._interval(draws["b"]) for name, draws in self.summaries.items()}

    @property
    def regression_slopes(self) -> dict[str, Interval]:
        """By direction, the least-squares slope, which is b only if nothing is hidden."""
        pair, found = self.pair, {}
        for cause, name in enumerate(DIRECTIONS):
            slope, error = least_squares(pair.values[:, [cause, 1 - cause]])
            error *= (pair.design_effects.slopes[cause] / pair.left_by_design) ** 0.5
            ends = slope + error * stdtrit(self.n_rows - 2, quantiles(self.settings.ci_prob)[1:])
            found[name] = Interval(slope, ends.item(0), ends.item(1), self.settings.ci_prob)
        return found

    def _interval(self, b: np.ndarray) -> Interval:
        summarize = Interval.of_set if self.on_spectrum else Interval.of
        return summarize(b, self.settings.ci_prob)

    def _modes(self, direction: str) -> list[tuple[Interval, float]]:
        """Return b's separate values, each with its probability."""
        return slope_modes(self.summaries[direction], self.settings.ci_prob, self.on_spectrum)

    @property
    def covariate_effects(self) -> pd.DataFrame:
        """Each covariate's and lag's coefficient in each equation, if each direction holds."""
        return inert(self._covariate_effects)

    @property
    def _covariate_effects(self) -> pd.DataFrame:
        terms = self.pair.design.terms if self.pair.design else ()
        levels = quantiles(self.settings.ci_prob)
        rows = [
            (name, term, equation, *np.quantile(draws["covariate_effect"][:, column, i], levels))
            for name, draws in self.summaries.items()
            for column, equation in enumerate(self.names)
            for i, term in enumerate(terms)
        ]
        return pd.DataFrame(
            rows, columns=["direction", "term", "equation", "median", "low", "high"]
        )

    @property
    def strength(self) -> float:
        """How clearly the readings back `leaning`, in standard errors over rows."""
        return self.verdict.strength

    @property
    def readings(self) -> pd.DataFrame:
        """A row for each reading: its ``lean``, ``strength`` and ``weight`` in the vote.

        ``fit`` is its log evidence less the best one's, and ``log_bayes_factor`` has an ``mcse`` if
        it was sampled. The ``reported`` one supplies b.
        """
        table = pd.DataFrame([asdict(reading) for reading in self.all_readings])
        side = table["strength"].fillna(table["log_bayes_factor"])  # old files have no strength
        return pd.DataFrame({
            "reading": table["name"],
            "lean": np.where(side < 0, DIRECTIONS[1], DIRECTIONS[0]),
            "strength": table["strength"].abs(),
            "fit": table["log_evidence"] - table["log_evidence"].max(),
            "log_bayes_factor": table["log_bayes_factor"],
            "mcse": table["mcse"],
            "weight": table["weight"],
            "reported": table["name"] == self.model,
        }).set_index("reading", drop=False).rename_axis(None)  # fmt: skip

    @property
    def scale_log_bayes_factor(self) -> float | None:
        """With shared units, the part of `log_bayes_factor` that second moments alone give."""
        if not self.settings.traits.reads_scale:
            return None
        first, second = (self.estimated[name] for name in GAUSSIAN_RIVALS)
        return first.log_evidence - second.log_evidence

    @property
    def shape_log_bayes_factor(self) -> float | None:
        """With shared units, the rest of `log_bayes_factor`, which comes from shape."""
        scale = self.scale_log_bayes_factor
        return None if scale is None else self._usual_log_bayes_factor - scale

    @property
    def preferred(self) -> dict[str, dict[str, Any]]:
        """What the data preferred, by direction.

        The keys are ``confounding_probability`` and ``diffuse_probability``; the
        ``confounder_probabilities`` of 0, 1 and 2; and each column's ``confounded_share``,
        ``error_skewness`` and excess ``error_kurtosis``. A model may lack some, and a curve's
        confounding is NaN.
        """
        return {name: _preferences(draws, nan) for name, draws in self.summaries.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the findings as plain values, under the names of the attributes.

        It samples nothing. So a rival model that the verdict did not need has None in "evidence",
        and without Model 3 "confounded" can be None too. It also has the "log_odds" from shape,
        instruments and your prior, "coefficient_modes", "unseen_probability",
        "usual_log_bayes_factor" without your priors, and any "warning".

        Returns
        -------
        dict
        """
        plain = (
            "names cause effect decided leaning probability log_bayes_factor mcse log_evidence "
            "scale_log_bayes_factor shape_log_bayes_factor hyperparameters "
            "model likelihood calibrated_probability converged instrument_finding "
            "n_rows n_clusters n_dropped n_unsampled notes cautions influential_rows"
        )
        return {
            **{name: getattr(self, name) for name in plain.split()},
            "confounded": self._known_confounded,
            "warning": " ".join(self._warnings) or None,
            "sources": self.sources and asdict(self.sources),
            "log_odds": self.verdict.log_odds,
            "preferred": {name: _preferences(d, None) for name, d in self.summaries.items()},
            "coefficients": {name: asdict(value) for name, value in self.coefficients.items()},
            "regression_slopes": {name: asdict(s) for name, s in self.regression_slopes.items()},
            "unseen_probability": dict(zip(DIRECTIONS, self.allowances, strict=True)),
            "coefficient_modes": {
                name: [asdict(mode) | {"share": share} for mode, share in self._modes(name)]
                for name in self.summaries
            },
            "evidence": dict.fromkeys((*DIRECTIONS, *RIVALS))
            | {name: asdict(value) for name, value in self.estimated.items()},
            "checks": [asdict(check) for check in self.checks],
            "readings": plain_rows(self.readings),
            "strength": None if np.isnan(self.strength) else self.strength,
            "reliability": self.reliability and asdict(self.reliability),
            "covariate_effects": self._covariate_effects.to_dict("records"),
            "usual_log_bayes_factor": self._usual_log_bayes_factor,
            "settings": asdict(self.settings),
        }


def _preferences(draws: Draws, unknown: float | None) -> dict[str, Any]:
    """A curve estimates no confounding, and reports it as `unknown`."""
    found: dict[str, Any] = {"confounding_probability": unknown, "confounded_share": (unknown,) * 2}
    if (share := draws.get("confounded_share")) is not None:
        found["confounding_probability"] = confounding_probability(share)
        found["confounded_share"] = tuple(share.mean(axis=0).tolist())
    for name in ("error_skewness", "error_kurtosis"):
        if name in draws:
            found[name] = tuple(np.median(draws[name], axis=0).tolist())
    if "diffuse_confounding" in draws:
        found["diffuse_probability"] = float(draws["diffuse_confounding"].mean())
    if "confounders" in draws:
        counts = np.bincount(draws["confounders"].astype(int), minlength=3)
        found["confounder_probabilities"] = tuple((counts / counts.sum()).tolist())
    return found


def plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as dictionaries, with None for NaN."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
