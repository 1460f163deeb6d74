"""What both rules share: from findings to a verdict. docs/method.md states them in words."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from scipy.special import expit, logit

from ..evidence.odds import THRESHOLD
from ..families.options import DIRECTIONS
from ..families.readings import Reading
from .check import Check, unexamined
from .doubt import doubtful_estimate
from .evidence_checks import convergence_check, no_edge_check
from .few_rows import too_few_rows
from .findings import WITHOUT_OUTLIERS, Findings, Need
from .reliability import DECISIVE_LINE, Reliability, TrackRecord, grade_of, track_record
from .weights import favoured_cause, vote, with_sources

DEPENDENT_ROWS = "dependent rows"
_LEAST_PROBABILITY = 2 / 3  # whatever a model says, a named cause's record must reach this


@dataclass(frozen=True)
class Verdict:
    """What a fit concludes, saved as it is so that later rules cannot change it.

    Attributes
    ----------
    leaning : str
        The more probable direction.
    basis : str or None
        What names the cause, "shape" or "instrument"; None when undecided.
    strength : float
        The readings' vote, towards `leaning`.
    log_odds : dict
        The parts of the log odds of M1: from "shape", "instrument" and "prior".
    calibrated_probability, reliability
        None where the track record does not apply.
    kind : str or None
        The kind of result whose record gave the odds from shape; None for a model's own odds.
    """

    leaning: str
    basis: str | None
    strength: float
    log_odds: dict[str, float]
    calibrated_probability: float | None
    reliability: Reliability | None
    kind: str | None


class Decision(NamedTuple):
    """The readings with their weights, the checks, and the verdict."""

    readings: tuple[Reading, ...]
    checks: tuple[Check, ...]
    verdict: Verdict


class Shape(NamedTuple):
    """The strength and the log odds of M1 from shape, and any `record` that gave those odds."""

    strength: float
    log_odds: float
    record: TrackRecord | None


class Rule(ABC):
    """A pure function of findings; it samples nothing, and says what it would have sampled."""

    def decide(self, findings: Findings) -> Decision:
        """Weigh the readings, check the direction that they lean to, and name a cause or not."""
        findings = with_sources(replace(findings, readings=self.weighted(findings)))
        cause = favoured_cause(findings)
        [refit] = findings.of_draws.get(WITHOUT_OUTLIERS, [unexamined("few rows")])
        checks = (
            self.gaussian_check(findings),
            no_edge_check(findings),
            *self.model_checks(findings, cause),
            findings.rows.ties,
            findings.rows.dependence[cause],
            convergence_check(findings.settings, findings.fit),
            too_few_rows(findings.fit) or refit,
        )
        return Decision(findings.readings, checks, self.verdict(findings, checks))

    def doubt(self, findings: Findings) -> Need | None:
        """Return the estimate that is missing, or whose error could change the verdict."""
        return doubtful_estimate(findings, self.names_a_cause)

    def names_a_cause(self, findings: Findings) -> bool:
        """Tell whether the verdict is other than "undecided"."""
        return self.decide(findings).verdict.basis is not None

    def verdict(self, findings: Findings, checks: Sequence[Check]) -> Verdict:
        """Add up the log odds of M1, from weighted readings and from what the user knows."""
        settings, instrument = findings.settings, findings.instrument
        failed = {check.name for check in checks if not check.passed}
        kind = DECISIVE_LINE if findings.decisive and not failed else self.kind(findings, failed)
        record, independent = track_record(kind), DEPENDENT_ROWS not in failed
        calibrated = settings.has_track_record and independent
        shape = self.shape(findings, record, calibrated)
        prior = float(logit(settings.prior_probability))
        total = shape.log_odds + instrument + prior
        sign = -1 if total < 0 or (not total and favoured_cause(findings)) else 1
        strength = sign * shape.strength

        clear = self.is_clear(findings, record, sign, total)
        if (
            shape.record
        ):  # the user's odds can complete a verdict only of a kind that has earned any
            clear &= min(expit(abs(total)), record.ceiling) >= _LEAST_PROBABILITY
        basis = None
        if sign * instrument > 0 and abs(total) >= THRESHOLD and independent:
            basis = "instrument"
        elif clear and not failed and strength > 0:
            basis = "shape"
        reliability = None
        if calibrated and not (instrument or prior):  # the record is of shape alone
            grade = grade_of(basis is not None, strength, "near-Gaussian" in failed)
            reliability = record.reliability(grade, strength, settings.ci_prob)
        return Verdict(
            DIRECTIONS[sign < 0],
            basis,
            strength,
            {"shape": shape.log_odds, "instrument": instrument, "prior": prior},
            float(expit(total)) if calibrated else None,
            reliability,
            kind if shape.record else None,
        )

    def shape(self, findings: Findings, record: TrackRecord, calibrated: bool) -> Shape:
        """Give the readings' strength the odds that it has earned on real pairs."""
        strength = vote(findings.readings)
        return Shape(strength, float(logit(record.probability(strength))), record)

    #: The log odds that the reported model must keep under the user's own priors.
    least_backing: float

    @abstractmethod
    def weighted(self, findings: Findings) -> tuple[Reading, ...]:
        """Return the readings with their shares of the vote, before the test of fit takes any."""

    @abstractmethod
    def gaussian_check(self, findings: Findings) -> Check:
        """Check that the pair is not Gaussian."""

    @abstractmethod
    def model_checks(self, findings: Findings, cause: int) -> tuple[Check, ...]:
        """Return the checks that only this rule has."""

    @abstractmethod
    def kind(self, findings: Findings, failed: Collection[str]) -> str:
        """Say whose record on real pairs applies, unless a decisive line's does."""

    @abstractmethod
    def is_clear(self, findings: Findings, record: TrackRecord, sign: int, total: float) -> bool:
        """Tell whether the direction with this `sign` leads enough, at these `total` log odds."""
