"""What instruments say of the direction."""

from typing import NamedTuple

import numpy as np

from ..data.pair import Pair
from ..effects.instruments import DISAGREEMENT, reduced_form, usable_instruments
from ..effects.posteriors import log_odds_of_an_effect
from ..effects.regression import Regression
from ..evidence.odds import WORTH_MENTION
from ..families.readings import INSTRUMENT, Reading
from ..runtime.text import listed
from .check import odds_in_words


class InstrumentFinding(NamedTuple):
    """The reading, what it means in words, and any warnings. Its log odds are positive for M1."""

    reading: Reading
    message: str
    warnings: list[str]


def read_instruments(pair: Pair) -> InstrumentFinding:
    """Weigh "a column's instruments move the other column through it" against "they do not".

    Failing to move it is no proof of the reverse, so the odds count only in favour.
    """
    regression, odds, sentences, warnings = Regression(pair), [0.0, 0.0], [], []
    for column, design in enumerate(pair.instruments):
        if design is None:
            continue
        form = reduced_form(regression, usable_instruments(regression, design, column), column)
        own, other = np.roll(pair.names, -column)
        names, found = listed(form.terms), log_odds_of_an_effect(form)
        if form.explained[1] > form.explained[0]:
            warnings.append(
                f"{names} explains more of {other} ({form.explained[1]:.1%}) than of {own} "
                f"({form.explained[0]:.1%}), so it may not be an instrument of {own}. It was not "
                "counted."
            )
        elif found >= WORTH_MENTION:
            odds[column] = found
            sentences.append(
                f"{names} moves {other} as well as {own}, at odds of {odds_in_words(found)}."
            )
        elif form.weak:
            sentences.append(
                f"{names} hardly moves {own} (F = {form.strength:.1f}), so it shows nothing."
            )
        else:
            sentences.append(
                f"{names} moves {own} but not clearly {other}, which is no proof of the reverse."
            )
        if (agreement := form.agreement) is not None and agreement < DISAGREEMENT:
            warnings.append(f"The instruments of {own} disagree; one may act on {other} directly.")
    if all(odds):
        warnings.append(
            "Each column's instruments move the other too: the columns act on each other, or an "
            "instrument is invalid. Neither was counted."
        )
    total = 0.0 if all(odds) else odds[0] - odds[1]
    reading = Reading(INSTRUMENT, float(np.sign(total) * np.sqrt(2 * abs(total))), 0, total)
    return InstrumentFinding(reading, " ".join(sentences + warnings), warnings)
