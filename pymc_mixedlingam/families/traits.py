"""What each choice of `priors` offers. This imports nothing heavy, so that `--help` is quick."""

from dataclasses import dataclass

from ..runtime.arguments import check_choice
from .options import EFFECTS, ERRORS

MECHANISMS = "any", "linear"


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The first of `mechanisms`, of `errors` and of `effects` is the default."""

    title: str
    mechanisms: tuple[str, ...] = ("linear",)
    errors: tuple[str, ...] = ERRORS
    effects: tuple[str, ...] = EFFECTS
    tolerance: float = 0.2
    min_rows: int = 10
    #: For a model whose cost grows with the rows.
    max_rows: int | None = None
    has_grid: bool = False
    #: Whether the columns' variances can tell the direction, even with Gaussian errors.
    reads_scale: bool = False
    #: Whether `verdict/track_records.json` has its record on real pairs.
    calibrated: bool = False
    convergence_remedy: str = "Lower the tolerance, so that it samples longer."


TRAITS = {
    "unit-free": Traits(title="unit-free priors", mechanisms=MECHANISMS, calibrated=True),
    "shared-units": Traits(title="shared units", reads_scale=True),
    "paper": Traits(
        title="the paper's priors",
        errors=("laplace", "gaussian"),
        effects=("t", "gaussian", "none"),
        tolerance=0.03,
        min_rows=3,  # the reference estimator converges on no more
        max_rows=100_000,
        has_grid=True,
        convergence_remedy="The paper's priors suit columns near 0 with sds near 1; "
        "standardise them.",
    ),
}
PRIORS = tuple(TRAITS)


def choose_mechanism(priors: str, mechanism: str | None) -> str:
    """Check both options, and return the mechanism or its default."""
    check_choice("priors", priors, PRIORS)
    if mechanism is None:
        return TRAITS[priors].mechanisms[0]
    check_choice("mechanism", mechanism, MECHANISMS)
    if mechanism not in TRAITS[priors].mechanisms:
        suitable = next(name for name in PRIORS if mechanism in TRAITS[name].mechanisms)
        raise ValueError(f"mechanism={mechanism!r} needs priors={suitable!r}, not {priors!r}.")
    return mechanism
