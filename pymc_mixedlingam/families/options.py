"""The names by which models are chosen. This imports nothing heavy, so that `--help` is quick."""

from dataclasses import dataclass, field

from ..runtime.arguments import check_choice

DIRECTIONS = ("M1", "M2")  # indexed by the column that is the cause
#: What a likelihood is of: every row, the pair's sample, or a few estimates from every row.
ROWS, SAMPLE, SPECTRUM = "rows", "sample", "spectrum"
#: A curve's average slope in the rows, which is b only if nothing is hidden.
REGRESSION_SLOPE = "regression_slope"
#: The variables of the paper's model that take a prior of the user's.
PAPER_PRIORS = ("mu", "b", "h")
ERRORS = ("mixture", "laplace", "gaussian", "generalized-gaussian")
EFFECTS = ("mixture", "t", "gaussian", "none")


@dataclass(frozen=True)
class Structure:
    """The choices that change a model's graph, and so need their own compilation.

    `noisy` says that the columns are measured with error.
    """

    errors: str
    effects: str
    nu: float
    noisy: bool = field(default=False, kw_only=True)


def cause_of(direction: str) -> int:
    """Return the column, 0 or 1, that is the cause under "M1" or "M2"."""
    check_choice("direction", direction, DIRECTIONS)
    return DIRECTIONS.index(direction)


def coefficient_name(cause: int) -> str:
    """Return the paper's name for the effect of column `cause` on the other."""
    return ("b21", "b12")[cause]


def refuse_options(options: dict[str, object]) -> None:
    """Raise for options of `build_model` that a family has not used; all are collapsed."""
    if "scale" in options:
        raise ValueError("scale needs priors='unit-free' and mechanism='any'.")
    if options.keys() - {"collapsed"} or not options.get("collapsed", True):
        raise ValueError("collapsed=False, effect_scale and effect_corr need the paper's priors.")
