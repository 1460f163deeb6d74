"""Whether the values that look like codes for a missing one sway the estimate."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from .canonical import standardize
from .errors import DataError
from .least_squares import least_squares
from .missing_codes import Codes, could_be_chosen, described, suspected_codes
from .pair import Pair


class CodeError(DataError):
    """Values that look like codes decide the answer."""


def suspects_in(columns: Sequence[pd.Series], vouched: set[str]) -> dict[str, Codes]:
    """Return the suspected codes of each numeric column that has any."""
    numeric = (c for c in columns if c.dtype.kind == "f" and c.name not in vouched)
    found = {str(c.name): suspected_codes(c.dropna().to_numpy()) for c in numeric}
    return {name: codes for name, codes in found.items() if codes}


def code_notes(suspects: Mapping[str, Codes]) -> list[str]:
    """Point them out."""
    advice = "Such values were used as numbers; if they mean missing, declare them (missing=)."
    return [f"{described(name, codes)} {advice}" for name, codes in suspects.items()]


def require_harmless(
    suspects: Mapping[str, Codes],
    without: Callable[[dict[str, list[float]]], Pair],
    causes: Sequence[int],
) -> None:
    """Stop if the pair `without` them has another slope, or an error of twice or half the size."""
    chosen = {name: list(filter(could_be_chosen, codes)) for name, codes in suspects.items()}
    if not (chosen := {name: codes for name, codes in chosen.items() if codes}):
        return
    as_given = _slopes(without({}), causes)
    try:
        both = np.array([as_given, _slopes(without(chosen), causes)])
    except DataError:  # nothing can be estimated without them
        pass
    else:
        values, errors = both.T
        moved = abs(np.diff(values)[:, 0]) > errors.min(axis=1)
        if not (moved | (errors.max(axis=1) > 2 * errors.min(axis=1))).any():
            return
    found = [described(name, {c: suspects[name][c] for c in own}) for name, own in chosen.items()]
    declared = {name: [int(c) if c % 1 == 0 else c for c in own] for name, own in chosen.items()}
    raise CodeError(
        f"{' '.join(found)} That sways the estimate. If they stand for missing values, pass "
        f"missing={declared} (--missing-in COLUMN CODE); if all values are real, pass missing=[] "
        "(--no-missing-codes)."
    )


def _slopes(pair: Pair, causes: Sequence[int]) -> list[tuple[float, float]]:
    """Return the adjusted slopes with their errors; any instruments' on their column follow."""
    designs = [(column, own) for column, own in enumerate(pair.instruments) if own]
    movers = [
        (column, own.matrix[:, [i]])
        for column, own in designs
        for i, term in enumerate(own.terms)
        if term == own.owners[i]  # labels have no codes
    ]
    terms = pair.design.matrix if pair.design else pair.recorded[:, :0]
    table = pd.DataFrame(np.hstack([pair.recorded, *(z for _, z in movers), terms]))
    for level in pair.intercepts.values():
        table -= table.groupby(level).transform("mean")
    columns, terms = np.hsplit((table - table.mean()).to_numpy(), [2 + len(movers)])
    if (varying := np.ptp(terms, axis=0) > 0).any():
        terms = standardize(terms[:, varying])[0]
        columns = columns - terms @ np.linalg.lstsq(terms, columns)[0]
    places = [[cause, 1 - cause] for cause in causes]
    places += [[2 + i, column] for i, (column, _) in enumerate(movers)]
    with np.errstate(all="ignore"):  # a column that the design determines is refused later
        return [least_squares(columns[:, own]) for own in places]
