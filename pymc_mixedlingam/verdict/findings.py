"""What a rule is given, and what it may ask for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..families.model_fit import ModelFit
from ..families.readings import Reading, RoughLook, Sources
from ..families.settings import Settings
from .check import Check
from .row_checks import RowChecks

#: What a `Need` can ask for, besides the name of a rival model.
CLOSER_LOOK, REPLICATES, WITHOUT_OUTLIERS = "a closer look", "replicates", "without outliers"
#: A rival's efforts in turn. A glance falls some nats short, and cannot measure its own error.
GLANCE, USUAL, UTMOST = 1 / 16, 1.0, 4.0
GLANCE_ERROR = 9.0


class Need(NamedTuple):
    """The estimate that could change the verdict, and for a rival the effort to give it."""

    what: str
    effort: float = USUAL


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """All that is known of a pair so far, under the usual priors.

    Attributes
    ----------
    fit : ModelFit
        The reported model's.
    readings : tuple of Reading
        A rule gives them their weights.
    rough, sources
        The quick look at curves, and the line's test of fit, if they were made.
    confounding : float
        The probability of hidden causes, if a line is reported.
    instrument : float
        The log Bayes factor of any instruments.
    efforts : mapping
        Those with which the rivals in `fit` were estimated.
    of_draws : mapping
        By `Need`, the checks that take a line's draws or a refit.
    spent : bool
        Whether the budget for a closer look is gone.
    """

    settings: Settings
    rows: RowChecks
    fit: ModelFit
    readings: tuple[Reading, ...]
    rough: RoughLook | None = None
    sources: Sources | None = None
    confounding: float = 0.0
    instrument: float = 0.0
    efforts: Mapping[str, float] = field(default_factory=dict)
    of_draws: Mapping[str, tuple[Check, ...]] = field(default_factory=dict)
    spent: bool = False

    @property
    def decisive(self) -> bool:
        """Whether the line's test of fit was made, and has a direction that beats all rivals."""
        return self.sources is not None and self.sources.decisive
