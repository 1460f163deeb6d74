"""The options of a fit, as plain values."""

from dataclasses import dataclass, replace

from ..evidence.priors import OwnPrior
from ..runtime.streams import Stream
from .options import Structure, coefficient_name
from .traits import TRAITS, Traits

type GridPoint = tuple[float, ...]  # (c1, c2, corr)


@dataclass(frozen=True)
class Settings:
    """Everything that, with the data, determines a result; see `fit` for the fields."""

    priors: str
    errors: str
    effects: str
    nu: float
    grid: tuple[GridPoint, ...] | None
    tolerance: float
    max_rows: int | None
    random_seed: int
    mechanism: str
    covariates: tuple[str, ...]
    groups: str | None
    clusters: str | None
    lags: int
    time: str | None
    prior_probability: float
    instruments: dict[str, tuple[str, ...]] | None
    ci_prob: float
    own_priors: dict[str, OwnPrior]  # by "b21", "b12", "mu" and "h"
    reliabilities: dict[str, str]  # in words, by column; the pair has them as numbers

    @property
    def traits(self) -> Traits:
        """The defaults and limits of these priors."""
        return TRAITS[self.priors]

    @property
    def has_track_record(self) -> bool:
        """Whether this model has been scored on labelled real pairs."""
        usual = self.traits.errors[0], self.traits.effects[0]
        as_scored = (self.errors, self.effects) == usual and not self.reliabilities
        return self.traits.calibrated and as_scored

    @property
    def structure(self) -> Structure:
        """The choices that determine the model's graph."""
        return Structure(self.errors, self.effects, self.nu)

    def priors_of(self, cause: int) -> dict[str, OwnPrior]:
        """Return the user's priors in one direction, whose coefficient is called "b"."""
        names = {coefficient_name(cause): "b", "mu": "mu", "h": "h"}
        return {names[name]: own for name, own in self.own_priors.items() if name in names}

    def as_usual(self) -> "Settings":
        """Return the settings without the user's own priors."""
        return replace(self, own_priors={})

    def stream(self, *names: object) -> Stream:
        """Return a task's own random numbers, so that scheduling cannot change results."""
        return Stream(self.random_seed, names)
