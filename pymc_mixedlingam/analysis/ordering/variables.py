"""The columns of an ordering, and Gaussian regressions among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

from ...data.canonical import standardize
from ...data.code_check import code_notes, suspects_in
from ...data.columns import Column, notes_on, require_spread
from ...data.design import covariate_column, independent_terms, terms_of
from ...data.errors import DataError
from ...data.labels import holds_labelled_codes, label_column, level_notes
from ...data.missing_codes import vouched_for, with_codes_emptied
from ...runtime.text import quoted
from .search import MAX_VARIABLES

_MIN_FREEDOM = 3


class Regression(NamedTuple):
    """The posterior of a regression under flat priors, on standardised terms.

    With independent errors of any other shape than the Gaussian, it is right in large samples.
    """

    terms: list[str]
    owners: list[str]  # the variable that each term belongs to
    triangle: np.ndarray  # R of the QR decomposition of the terms, with the effect last
    sds: np.ndarray
    rows: int
    freedom: int

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """Return exact draws of the coefficients in the data's units, with the terms last."""
        noise_sd = abs(self.triangle[-1, -1]) / np.sqrt(rng.chisquare(self.freedom, (*shape, 1)))
        rotated = self.triangle[:-1, -1] + noise_sd * rng.normal(size=(*shape, len(self.terms)))
        return rotated @ np.linalg.inv(self.triangle[:-1, :-1]).T * self.sds[-1] / self.sds[:-1]

    def log_odds(self, variable: str) -> float:
        """Return the log odds that a variable's terms are needed, by Schwarz's criterion."""
        own = np.array([owner == variable for owner in self.owners] + [False])
        without = np.linalg.qr(self.triangle[:, ~own], mode="r")[-1, -1]
        gain = self.freedom * np.log(abs(without / self.triangle[-1, -1]))
        return float(gain - own.sum() / 2 * np.log(self.rows))


@dataclass(frozen=True)
class Variables:
    """A table of checked columns. `labelled` ones stand first, and are never an effect."""

    table: pd.DataFrame
    names: list[str]
    labelled: list[str]
    covariates: list[str]
    groups: str | None
    vouched: set[str]  # the columns that have no codes for a missing value

    @property
    def measured(self) -> list[str]:
        """The variables whose pairs are fitted."""
        return [name for name in self.names if name not in self.labelled]

    def regress(self, effect: str, causes: Sequence[str]) -> Regression | None:
        """Regress on the causes, the covariates and the groups; None if that cannot be done."""
        terms, matrix, used = self._design([*self.covariates, *causes, effect])
        freedom = len(matrix) - len(terms) + 1 - used
        if freedom < _MIN_FREEDOM or not terms or terms[-1][1] != effect:
            return None
        kept = independent_terms(matrix)
        if any(owner not in self.covariates for i, (_, owner) in enumerate(terms) if i not in kept):
            return None
        z, _, sds = standardize(matrix[:, kept])
        names, owners = ([terms[i][part] for i in kept[:-1]] for part in (0, 1))
        return Regression(names, owners, np.linalg.qr(z, mode="r"), sds, len(z), freedom)

    def labels_log_odds(self, first: str, second: str) -> float:
        """Return the log odds that two columns of labels are related, by Schwarz's criterion."""
        counts = pd.crosstab(self.table[first], self.table[second]).to_numpy()
        if min(counts.shape) < 2:
            return -np.inf
        test = chi2_contingency(counts, correction=False, lambda_="log-likelihood")
        return float(test.statistic - test.dof * np.log(counts.sum())) / 2

    def residuals(self) -> np.ndarray:
        """Return the measured variables' complete rows, adjusted for the rest and standardised."""
        _, matrix, _ = self._design([*self.covariates, *self.labelled, *self.measured])
        count = len(self.measured)
        if (
            matrix.shape[1] < count
            or len(matrix) < 3 * matrix.shape[1]
            or not np.ptp(matrix, 0).all()
        ):
            return np.empty((0, count))
        given, values = np.split(standardize(matrix)[0], [-count], axis=1)
        values = values - given @ np.linalg.lstsq(given, values)[0]
        return values / (values.std(axis=0) + 1e-12)

    def _design(self, names: list[str]) -> tuple[list[tuple[str, str]], np.ndarray, int]:
        """Return (term, owner) pairs, their complete rows less group means, and how many means."""
        rows = self.table.dropna(subset=[*names, *filter(None, [self.groups])])
        found = [(term, name, v) for name in names for term, v in terms_of(rows[name]).items()]
        matrix = pd.DataFrame(np.column_stack([np.empty((len(rows), 0)), *(v for *_, v in found)]))
        used = 1
        if self.groups is not None:
            by_group = matrix.groupby(rows[self.groups].cat.codes.to_numpy())
            matrix, used = (matrix - by_group.transform("mean")).round(12), by_group.ngroups
        return [(term, name) for term, name, _ in found], matrix.to_numpy(), used


def choose_variables(
    frame: pd.DataFrame,
    columns: Sequence[Any] | None,
    first_tier: Sequence[Any],
    covariates: Sequence[Any],
    groups: Any,
    missing: Any = None,
) -> tuple[Variables, list[str]]:
    """Check the columns; return notes on those that are left out, too."""
    if isinstance(columns, str):
        raise ValueError(f"columns must be a list of names, not the one string {columns!r}.")
    notes: list[str] = []
    frame = with_codes_emptied(frame, missing, notes)
    used = [Column.find(frame, key) for key in covariates]
    usable: dict[str, Any] = {column.name: covariate_column(column) for column in used}
    if groups is not None:
        used.append(Column.find(frame, groups))
        usable[used[-1].name] = label_column(used[-1])
    given, labelled = list(usable), []
    if columns is None:
        columns = [
            c for c in frame.columns if str(c) not in (*given, frame.attrs.get("row_labels"))
        ]
    for column in (Column.find(frame, key) for key in columns):
        name, first = column.name, column.name in map(str, first_tier)
        if name in usable:
            raise DataError(f"Column {name!r} appears twice; list each once.")
        try:
            values = column.numbers()
            require_spread(values[~np.isnan(values)], name)
            if first and holds_labelled_codes(column):
                raise DataError(f"Column {name!r} holds labelled codes.")
            usable[name] = values
        except DataError as error:
            if not first:
                notes.append(f"Left out: {error} Labels can stand in the first tier.")
                continue
            usable[name] = covariate_column(column)
            terms_of(usable[name])  # refuses too many levels
            labelled.append(name)
        used.append(column)
    names = [name for name in usable if name not in given]
    if len(names) - len(labelled) < 2 or len(names) > MAX_VARIABLES:
        found = f"There are {len(names)} usable columns [{quoted(names)}]"
        remedy = f"choose from 2 to {MAX_VARIABLES}, of which two must be continuous."
        raise DataError(" ".join([f"{found}; {remedy}", *notes[:10]]))
    group = None if groups is None else given.pop()
    table = pd.DataFrame(usable)
    notes = notes_on(frame, used) + notes
    notes += [note for name in table for note in level_notes(table[name])]
    vouched = vouched_for(frame, missing) & set(usable)
    notes += code_notes(suspects_in([table[name] for name in table], vouched))
    return Variables(table, names, labelled, given, group, vouched), notes
