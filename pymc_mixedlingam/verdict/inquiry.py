"""The sampling behind a verdict: as little as it needs, and more where a seed could change it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import product

from scipy.special import expit, logit

from ..evidence.odds import TRUSTED_ERROR
from ..families.options import DIRECTIONS
from ..families.protocol import GAUSSIAN_RIVALS, Family, Weighing
from ..families.readings import LINE
from ..families.settings import Settings
from ..runtime.progress import Workers
from .check import Check
from .checks import RowChecks, check_line
from .few_rows import MIN_ROWS, outlier_check

_ROUGH_TOLERANCE = 1.0
_DOUBT = 1.5  # errors in each of two estimates at once, which makes about two in their difference
# A rival's efforts in turn. A glance falls some nats short, and cannot measure its own error.
_GLANCE, _USUAL, _UTMOST = 1 / 16, 1.0, 4.0
_GLANCE_ERROR = 9.0


class Inquiry:
    """The family's latest `weighing`, with the rivals and the checks `of_line` made so far."""

    def __init__(
        self, family: Family, settings: Settings, of_rows: RowChecks, workers: Workers
    ) -> None:
        # Dependent rows get no odds, so precision would be wasted.
        tolerance = max(settings.tolerance, _ROUGH_TOLERANCE * of_rows.dependent)
        self._family, self._settings = family, replace(settings, tolerance=tolerance)
        self._pair, self._workers = of_rows.pair, workers
        self._weighings = family.weigh(self._pair, self._settings, workers, of_rows.moot)
        self._efforts: dict[str, float] = {}
        self.of_line: dict[str, Check] = {}
        self._take(next(self._weighings))
        if self.weighing.rough is None:
            self._fit_rivals(GAUSSIAN_RIVALS, _USUAL)

    def settle(self, names_a_cause: Callable[[Weighing], bool]) -> None:
        """Sample on until errors could not change whether a cause is named, or budgets are spent.

        Model 3 and the refit without outliers can only withhold a verdict, so they wait for one.
        """
        while self._look_closer(names_a_cause):
            pass
        if self._family.traits.straight and names_a_cause(self.weighing):
            context = self._family, self._pair, self._settings, self.weighing, self._workers
            self.of_line["few rows"] = outlier_check(*context)

    def without_glances(self, weighing: Weighing) -> Weighing:
        """Forget the rivals that were only glanced at, so that a result fits them when asked."""
        kept = {k: v for k, v in weighing.evidence.items() if self._efforts.get(k) != _GLANCE}
        return replace(weighing, evidence=kept)

    def _look_closer(self, names_a_cause: Callable[[Weighing], bool]) -> bool:
        """Improve whichever estimates the verdict hangs on; say if any was improved."""
        if self.weighing.sampling_error > TRUSTED_ERROR:  # that withholds any verdict from shape
            return names_a_cause(_as_if_exact(self.weighing)) and self._weigh_again()
        sides = -_DOUBT, _DOUBT
        named = {at: names_a_cause(_moved(self.weighing, *at)) for at in product(sides, sides)}
        if "M3" not in self._efforts and (any(named.values()) or names_a_cause(self.weighing)):
            # The curves' Model 3 is slow, and mostly far behind.
            return self._fit_rivals(["M3"], _USUAL if self.weighing.reported == LINE else _GLANCE)
        if any(named[own, -_DOUBT] != named[own, _DOUBT] for own in sides):
            doubtful = max(self._efforts, key=lambda name: self.weighing.evidence[name].mcse)
            effort, error = self._efforts[doubtful], self.weighing.evidence[doubtful].mcse
            if effort < _UTMOST and error > self._settings.tolerance:
                return self._fit_rivals([doubtful], max(_USUAL, 4 * effort))
        if any(named[-_DOUBT, rival] != named[_DOUBT, rival] for rival in sides):
            return self._weigh_again()
        return False

    def _weigh_again(self) -> bool:
        if (closer := next(self._weighings, None)) is None:
            return False
        self._take(replace(closer, evidence=self.weighing.evidence | closer.evidence))
        return True

    def _take(self, weighing: Weighing) -> None:
        self.weighing, cause = weighing, int(weighing.log_bayes_factor < 0)
        if self._family.traits.straight and len(self._pair.values) >= MIN_ROWS:
            rng = self._settings.stream("checks").rng()
            checks = check_line(weighing.problems[cause], weighing.points[cause], rng)
            self.of_line = {check.name: check for check in checks}

    def _fit_rivals(self, names: Iterable[str], effort: float) -> bool:
        cause = int(self.weighing.log_bayes_factor < 0)
        model = self._pair, self._settings, self.weighing.choice, self.weighing.points[cause], cause
        for name in names:
            found = self._family.rival(name, *model, self._workers, effort)
            found = replace(found, mcse=_GLANCE_ERROR) if effort == _GLANCE else found
            self.weighing = replace(self.weighing, evidence=self.weighing.evidence | {name: found})
            self._efforts[name] = effort
        return True


def _as_if_exact(weighing: Weighing) -> Weighing:
    exact = {name: replace(weighing.evidence[name], mcse=0.0) for name in DIRECTIONS}
    return replace(weighing, evidence=weighing.evidence | exact)


def _moved(weighing: Weighing, own: float, rivals: float) -> Weighing:
    """Return the weighing with the better direction's evidence, and the rivals', errors higher.

    Hidden causes become less probable as the direction gains, since both favour a verdict.
    """
    old = weighing.log_bayes_factor
    shifts = {name: rivals * found.mcse for name, found in weighing.evidence.items()}
    shifts |= {"M1": 0.0, "M2": 0.0, DIRECTIONS[old < 0]: own * weighing.sampling_error}
    new = old + shifts["M1"] - shifts["M2"]
    readings = (
        replace(r, strength=r.strength * new / old) if r.name == weighing.reported and old else r
        for r in weighing.readings
    )
    evidence = {
        name: replace(found, log_evidence=found.log_evidence + shifts[name])
        for name, found in weighing.evidence.items()
    }
    return replace(
        weighing,
        readings=tuple(readings),
        evidence=evidence,
        log_bayes_factor=new,
        confounding=float(expit(logit(weighing.confounding) - own * weighing.sampling_error)),
    )
