"""The rule when the user has asked for a straight line: its own odds, and its assumptions."""

from collections.abc import Collection
from dataclasses import replace

from scipy.special import logit

from ..evidence.odds import ERROR_MARGIN, STRONG, THRESHOLD
from ..families.model_fit import GAUSSIAN_RIVALS
from ..families.readings import FEW_SOURCES, Reading
from .check import Check, odds_against_limit, odds_in_words
from .evidence_checks import COVARIATES, lead_over, non_gaussian_check
from .few_rows import MIN_ROWS
from .findings import REPLICATES, WITHOUT_OUTLIERS, Findings, Need
from .reliability import OTHER_LINE, TrackRecord
from .rule import Rule, Shape


class LineAlone(Rule):
    """No other reading guards against a bend or an outlier, so checks of their own do."""

    least_backing = THRESHOLD

    def doubt(self, findings: Findings) -> Need | None:
        """Ask first for what the checks lack; the refit without outliers waits for a verdict."""
        if REPLICATES not in findings.of_draws and len(findings.fit.pair.values) >= MIN_ROWS:
            return Need(REPLICATES)
        for name in GAUSSIAN_RIVALS:
            if name not in findings.efforts:
                return Need(name)
        if need := super().doubt(findings):
            return need
        if WITHOUT_OUTLIERS not in findings.of_draws and self.names_a_cause(findings):
            return Need(WITHOUT_OUTLIERS)
        return None

    def weighted(self, findings: Findings) -> tuple[Reading, ...]:
        """Give the line the whole vote."""
        return tuple(replace(reading, weight=1.0) for reading in findings.readings)

    def gaussian_check(self, findings: Findings) -> Check:
        """Set the line against the same model with Gaussian sources."""
        lead, error = lead_over(findings.fit.estimated, *GAUSSIAN_RIVALS)
        return non_gaussian_check(findings.settings, lead, error)

    def model_checks(self, findings: Findings, cause: int) -> tuple[Check, ...]:
        """Check the line's test of fit, and its residuals for curvature and uneven noise."""
        return sources_check(findings, cause), *findings.of_draws.get(REPLICATES, ())

    def kind(self, findings: Findings, failed: Collection[str]) -> str:
        """Return the one kind of a line that is not decisive."""
        return OTHER_LINE

    def shape(self, findings: Findings, record: TrackRecord, calibrated: bool) -> Shape:
        """Give the model's own odds where it has no track record."""
        shape = super().shape(findings, record, calibrated)
        if not calibrated:
            shape = Shape(shape.strength, findings.fit.log_bayes_factor, None)
        if findings.sources and findings.sources.rejected:  # its lean is then worse than a coin
            return Shape(0.0, 0.0, shape.record)
        return shape

    def is_clear(self, findings: Findings, record: TrackRecord, sign: int, total: float) -> bool:
        """Ask for odds of 9 to 1 from the line itself and what the user knows, beyond the error."""
        prior = float(logit(findings.settings.prior_probability))
        backing = sign * (findings.fit.log_bayes_factor + findings.instrument + prior)
        return backing - ERROR_MARGIN * findings.fit.mcse >= THRESHOLD


def sources_check(findings: Findings, cause: int) -> Check:
    """Check that a line alone has earned a verdict, by a decisive test of fit.

    Where the variances can tell the direction, the line only must not be rejected.
    """
    if (sources := findings.sources) is None:
        return Check(FEW_SOURCES, True, 0.0, "The line's fit was not tested.")
    if findings.settings.traits.reads_scale:
        odds, passed = sources.log_odds, not sources.rejected
        claim = (
            f"that a straight line with at most two hidden causes fits are {odds_in_words(odds)}"
        )
    else:
        odds, passed = sources.lead(cause), sources.lead(cause) >= STRONG
        claim = "of the better direction, against the reverse and against no line, are "
        claim += odds_against_limit(odds, STRONG)
    return Check(FEW_SOURCES, passed, odds, f"The odds {claim}.", "" if passed else COVARIATES)
