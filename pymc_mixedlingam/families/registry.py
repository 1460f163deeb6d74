"""The families, by the options that choose them. A family is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

from ..runtime.arguments import check_choice

if TYPE_CHECKING:
    from .linear.family import LinearFamily
    from .protocol import Family

# By `priors`, then by `mechanism` with the default first: a module, and a name in it.
_FAMILIES = {
    "unit-free": {
        "any": ("line_or_curve", "ANY_MECHANISM"),
        "linear": ("linear.family", "UNIT_FREE"),
    },
    "shared-units": {"linear": ("linear.family", "SHARED_UNITS")},
    "paper": {"linear": ("paper.family", "PAPER")},
}
PRIORS = tuple(_FAMILIES)
MECHANISMS = tuple(dict.fromkeys(name for options in _FAMILIES.values() for name in options))


def choose_mechanism(priors: str, mechanism: str | None) -> str:
    """Check both options, and return the mechanism or its default."""
    check_choice("priors", priors, PRIORS)
    if mechanism is None:
        return next(iter(_FAMILIES[priors]))
    check_choice("mechanism", mechanism, MECHANISMS)
    if mechanism not in _FAMILIES[priors]:
        suitable = next(name for name, options in _FAMILIES.items() if mechanism in options)
        raise ValueError(f"mechanism={mechanism!r} needs priors={suitable!r}, not {priors!r}.")
    return mechanism


def unit_free_line() -> "LinearFamily":
    """Return the family whose b and test of fit also serve effects."""
    from .linear.family import UNIT_FREE

    return UNIT_FREE


def find_family(priors: str, mechanism: str | None) -> "Family":
    """Return the family that these options choose."""
    mechanism = choose_mechanism(priors, mechanism)
    module, name = _FAMILIES[priors][mechanism]
    return getattr(import_module(f".{module}", __package__), name)
