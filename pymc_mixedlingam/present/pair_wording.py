"""What a pair's card, its details, its statement and its figure say alike."""

from collections.abc import Sequence

from scipy.special import expit

from ..data.pair import SAMPLE_ROWS
from ..families.options import cause_of
from ..families.readings import FEW_SOURCES, INSTRUMENT, LINE
from ..records.pair import PairRecord
from ..runtime.text import counted
from ..verdict.check import Check
from ..verdict.dependence import undeclared_inflation
from ..verdict.own_priors import OWN_PRIORS
from ..verdict.reliability import LARGE, NAMING_STRENGTH, OTHER_LINE
from ..verdict.rule import DEPENDENT_ROWS
from ..verdict.vote import PILES

CONDITION = "if either causes the other"
# Failed checks that leave no lean worth reading, with the most basic first.
_BASIC = DEPENDENT_ROWS, "few rows", "ties", "no edge", "near-Gaussian", PILES, "convergence"


def arrow(result: PairRecord, direction: str, names: Sequence[str] | None = None) -> str:
    """Return "cause → effect" for a direction."""
    return " → ".join((names or result.names)[:: 1 - 2 * cause_of(direction)])


def percent(probability: float) -> str:
    """Format a probability without ever claiming certainty."""
    if not 0.01 <= probability <= 0.99:
        return "over 99%" if probability > 0.5 else "under 1%"
    return f"{probability:.0%}"


def chance_of_leaning(result: PairRecord) -> float | None:
    """Return the calibrated probability of the leaning direction."""
    first = result.calibrated_probability
    return first if first is None or result.leaning == "M1" else 1 - first


def failed_checks(result: PairRecord) -> dict[str, Check]:
    """Return the checks that failed, by name."""
    return {check.name: check for check in result.checks if not check.passed}


def headline(result: PairRecord, names: Sequence[str]) -> str:
    """Return the verdict, with these names for the columns."""
    direction, chance = arrow(result, result.leaning, names), chance_of_leaning(result)
    if result.decided:
        condition = "if the instrument holds" if result.verdict.basis == INSTRUMENT else CONDITION
        sureness = "" if chance is None else f": {percent(chance)} probable"
        return f"{direction}, {condition}{sureness}"
    if chance is None:
        return "Undecided"
    share = min(round(100 * chance), 99)
    if share <= 50:
        return "Undecided: about 50 to 50"
    odds = result.verdict.log_odds
    yours = abs(odds.get("prior", 0)) > abs(odds.get("shape", 0) + odds.get("instrument", 0))
    source = ", mostly from your own odds" if yours else ""
    return f"Undecided: about {share} to {100 - share} for {direction}{source}"


def probability(result: PairRecord, names: Sequence[str] | None = None) -> str:
    """Give the calibrated probability and what it rests on, or say why there is none."""
    if (chance := chance_of_leaning(result)) is None:
        if not result.verdict.log_odds:
            return "Not given, as an earlier release saved this result. Fit again to get one."
        if DEPENDENT_ROWS in failed_checks(result):
            return "Not given, as the rows are not independent."
        if result.settings.reliabilities:
            return (
                "Not calibrated, as no real pairs with known reliabilities back it. The model's "
                f"own is {percent(result.probability)} for {arrow(result, 'M1', names)}."
            )
        return (
            "Not given, as these priors, errors or effects have no record on real pairs. Trust the "
            "result only as far as its assumptions."
        )
    text = f"{percent(chance)} for {arrow(result, result.leaning, names)}, {CONDITION}"
    text += " and the instrument holds." if result.verdict.log_odds["instrument"] else "."
    if result.model == INSTRUMENT:
        return f"{text} A binary column has no shape, so these are the instrument's odds alone."
    text += " The scatter's shape counts as far as it was right on real pairs of known direction"
    text += ", most without covariates." if result.pair.design is not None else "."
    if result.verdict.kind == OTHER_LINE:
        text += " A line alone was little better than a coin there, as few real pairs follow one."
    return text


def own_odds(result: PairRecord) -> str:
    """Set the user's odds on the leaning direction beside the data's."""
    odds, sign = result.verdict.log_odds, 1 - 2 * cause_of(result.leaning)
    text = f"You gave {arrow(result, result.leaning)} {percent(expit(sign * odds['prior']))}."
    if DEPENDENT_ROWS in failed_checks(result):
        return text
    data = percent(expit(sign * (odds["shape"] + odds["instrument"])))
    model = " if the model holds" if result.calibrated_probability is None else ""
    return f"{text} The data alone give it {data}{model}."


def obstacle(result: PairRecord) -> Check:
    """Return the one thing that most keeps a result undecided, as a failed check."""
    failed, odds = failed_checks(result), result.verdict.log_odds
    for name in _BASIC:
        # Against a hidden cause alone, a direction is tried only once all else has passed.
        if name in failed and (name != "no edge" or not failed[name].value):
            return failed[name]
    if result._misfits:
        message = "No straight line fits: there is a bend, uneven noise, or many hidden causes."
        remedy = "Leave out mechanism, so that curves are tried."
        if result.settings.reliabilities:
            remedy = "Curves cannot allow for errors; try logarithms, or leave out reliabilities."
        return Check("misfit", False, 0, message, remedy)
    if result.model == INSTRUMENT:
        return Check(INSTRUMENT, False, 0, "The instrument shows no clear effect.")
    if result.verdict.kind == LARGE:
        message = (
            f"In real tables of over {SAMPLE_ROWS:,} rows, the scatter's shape is no guide unless "
            "one straight line clearly fits best. Here none does."
        )
        return Check("large", False, 0, message)
    is_clear = abs(result.strength) >= NAMING_STRENGTH
    if failed and (is_clear or result.settings.mechanism == "linear"):
        # The test of fit only sums up what a more telling check has found.
        return min(failed.values(), key=lambda c: (c.name != OWN_PRIORS, c.name == FEW_SOURCES))
    if (odds.get("prior") or odds.get("instrument")) and (is_clear or result.strength < 0):
        return Check("knowledge", False, 0, "The scatter's shape is at odds with what you know.")
    return Check("faint", False, 0, "The scatter's shape favours neither direction clearly enough.")


def dissenters(result: PairRecord) -> list[str]:
    """Name the readings that lean against the result."""
    sign = 1 - 2 * cause_of(result.leaning)
    return [own.name for own in result.all_readings if sign * own.strength < 0]


def adjustments(result: PairRecord, most: int | None = None) -> list[str]:
    """List what the columns were adjusted for; beyond the `most` covariates, only count them."""
    settings, design = result.settings, result.pair.design
    if design is None:
        return []
    parts = list(settings.covariates)
    if most is not None and len(parts) > most:
        parts = [f"{len(parts)} covariates"]
    if settings.groups is not None:
        parts.append(f"{settings.groups} ({len(design.group_names):,} groups)")
    if settings.lags:
        order = "" if settings.time is None else f" by {settings.time}"
        parts.append(f"{counted(settings.lags, 'earlier period')}{order}")
    return parts


def slope_name(result: PairRecord) -> str:
    """Say what b is under the reported model."""
    return "slope" if result.model in (LINE, INSTRUMENT) else "average slope"


def allows_for_hidden_causes(result: PairRecord) -> bool:
    """Tell whether b does; a curve's in an older file does not."""
    return result.settings.effects != "none" and (result.model == LINE or any(result.allowances))


def why_no_interval(result: PairRecord) -> str:
    """Say why b's interval is too narrow, as it can be in an older file; or ""."""
    if max(result.pair.inflation) > 1 or result.model == INSTRUMENT:
        return ""
    dependent = [DEPENDENT_ROWS in failed_checks(result)] * 2
    if undeclared_inflation(result.pair, dependent)[cause_of(result.leaning)] == 1:
        return ""
    return "An earlier release made no allowance for dependent rows; fit again to get one."
