"""A pair's card: the answer, one reason, the slope, what to do next, and what was fitted."""

from ..families.options import DIRECTIONS, SAMPLE, cause_of
from ..families.readings import INSTRUMENT, LINE
from ..records.interval import Interval
from ..records.pair import PairRecord
from ..runtime.text import counted, joined, listed, number
from ..verdict.check import odds_in_words
from ..verdict.reliability import NAMING_STRENGTH
from ..verdict.rule import DEPENDENT_ROWS
from .card import Card, reliabilities
from .pair_details import details
from .pair_wording import (
    adjustments,
    allows_for_hidden_causes,
    arrow,
    dissenters,
    failed_checks,
    headline,
    obstacle,
    own_odds,
    percent,
    why_no_interval,
)

MAX_WORDS = 120
_MAX_COVARIATES = 3


def describe(result: PairRecord) -> Card:
    """Put a result into words. To stay short, it gives up its advice first, and then long notes."""
    doubts = [("Warning", joined(result._warnings)), ("Caution", joined(result.cautions))]
    findings = [*doubts, ("Why", _why(result)), ("Slope", _slopes(result))]
    data, notes = ("Data", _fitted(result)), sorted(result.notes, key=len)
    endings = [[("Next", _next(result)), data, _note(notes, len(notes))]]
    endings += [[data, _note(notes, shown)] for shown in range(len(notes), -1, -1)]
    title, folded = headline(result, result.names), details(result)
    cards = [
        Card(title, result.decided, [line for line in findings + ending if line[1]], folded)
        for ending in endings
    ]
    return next((card for card in cards if card.word_count <= MAX_WORDS), cards[-1])


def _note(notes: list[str], shown: int) -> tuple[str, str]:
    others = f"Read {counted(len(notes) - shown, 'note')} on the data in explain()."
    return "Note", joined([*notes[:shown], others] if notes[shown:] else notes)


def _why(result: PairRecord) -> str:
    instruments = [result.instrument_finding] if result.instrument_finding else []
    if result.model == INSTRUMENT:
        failed = [check.message for check in failed_checks(result).values()]
        return " ".join(
            [*failed, *instruments, *[own_odds(result)] * bool(result.verdict.log_odds["prior"])]
        )
    sentences, cause = _model_odds(result), cause_of(result.leaning)
    if not result.decided:
        return " ".join([obstacle(result).message, *sentences, *instruments])
    if result.verdict.basis == INSTRUMENT:
        sentences = instruments
    elif result.sources and result.sources.decisive and not result.settings.traits.reads_scale:
        odds = odds_in_words(result.sources.lead(cause))
        sentences = [f"A straight line this way fits better than all its rivals, by {odds}."]
        sentences += ["These are the model's own odds."] * bool(result.settings.reliabilities)
    elif not sentences:
        degree = "simpler" if result.strength >= NAMING_STRENGTH else "a little simpler"
        sentences = [f"The scatter is {degree} with {result.names[cause]} as the cause."]
    if result.verdict.log_odds.get("prior"):
        sentences.append(own_odds(result))
    if opposed := dissenters(result):
        leans = "reading leans" if len(opposed) == 1 else "readings lean"
        sentences.append(f"The {listed(list(map(repr, opposed)))} {leans} the other way.")
    return " ".join(sentences)


def _model_odds(result: PairRecord) -> list[str]:
    """Give the model's Bayes factor, where no calibrated probability stands in for it."""
    moot = result._warnings or DEPENDENT_ROWS in failed_checks(result)
    if moot or result.calibrated_probability is not None or result.settings.mechanism != "linear":
        return []
    side = arrow(result, DIRECTIONS[result.log_bayes_factor < 0])
    units = "; that depends on the units" if result.settings.priors != "unit-free" else ""
    size = f"{abs(result.log_bayes_factor):.2f} ± {result.mcse:.2f}"
    own = "; these are the model's own odds" if result.settings.reliabilities else ""
    return [f"Under a straight line, the log Bayes factor for {side} is {size}{units or own}."]


def _slopes(result: PairRecord) -> str:
    if result._misfits:
        return ""
    if result.model == INSTRUMENT:
        [(direction, b)] = result.coefficients.items()
        given = "" if result.decided else f"If {arrow(result, direction)}: "
        return f"{given}{b} per unit, among those whom the instrument moves."
    first, second = DIRECTIONS[:: 1 - 2 * cause_of(result.leaning)]
    found = result.coefficients
    if withheld := why_no_interval(result):
        median = number(found[first].median)
        return f"If {arrow(result, first)}: about {median}. No interval. {withheld}"
    per = "per unit" if result.model == LINE else "per unit (the average slope)"
    per += ", for the true scores" if result.settings.reliabilities else ""
    allowance = " This allows for hidden common causes" if allows_for_hidden_causes(result) else ""
    if not result.decided:
        text = f"If {arrow(result, first)}: {found[first]} {per}. "
        text += f"The other way: {found[second].brief()}."
        return f"{text}{allowance}." if allowance else text
    text = f"{_modes(result._modes(first))} {per}."
    if not allowance:
        return text
    if result.settings.reliabilities:  # the plain slope is of the recorded scores
        return f"{text}{allowance}."
    return f"{text}{allowance}; without any it is {result.regression_slopes[first].brief()}."


def _modes(modes: list[tuple[Interval, float]]) -> str:
    (first, share), *others = modes
    if not others:
        return str(first)
    rest = "".join(f", or {mode.brief()} with {percent(own)}" for mode, own in others)
    return f"Either {first} with probability {percent(share)}{rest},"


def _next(result: PairRecord) -> str:
    if result.decided:
        if result.model == INSTRUMENT:
            return "For what would overturn the slope, call estimate_effect."
        if result.verdict.basis == INSTRUMENT:
            return "This slope does not use the instrument; estimate_effect does."
        return (
            "A hidden cause can pass for an effect; a column that moves only the cause "
            "(instruments=) would tell. For the effect's size, call estimate_effect."
        )
    known = "if you know the direction, call estimate_effect."
    if remedy := obstacle(result).remedy:
        return f"{remedy} {known.capitalize()}"
    if result.settings.instruments:
        return f"Find a stronger instrument or, {known}"
    return f"Name a column that moves only one of the two (instruments=) or, {known}"


def _fitted(result: PairRecord) -> str:
    model = {LINE: "A straight line", INSTRUMENT: "The instrument alone"}.get(
        result.model, "A curve"
    )
    sample = f"{len(result.pair.sample):,} of " if result.likelihood == SAMPLE else ""
    text = f"{model} on {sample}{result.n_rows:,} rows"
    if result.n_unsampled:
        text += f", sampled at random from {result.n_rows + result.n_unsampled:,}"
    if result.n_clusters or result.pair.independence < 1:
        text += f", worth {result.pair.effective_rows:,.0f} independent rows"
    if parts := adjustments(result, _MAX_COVARIATES):
        text += f", adjusted for {listed(parts)}"
    if stated := result.settings.reliabilities:
        text += f", where {reliabilities(stated)}"
    if result.settings.own_priors:
        text += ", under your priors"
    elif result.settings.priors != "unit-free":
        text += f", under {result.settings.traits.title}"
    if result.n_dropped:
        text += f"; {result.n_dropped:,} dropped for missing values"
    return f"{text}. explain() has the details."
