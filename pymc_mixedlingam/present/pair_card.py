"""A pair's result in words."""

from collections.abc import Sequence
from math import floor

from scipy.special import expit

from ..data.pair import SAMPLE_ROWS
from ..evidence.odds import THRESHOLD
from ..families.options import DIRECTIONS, SAMPLE, cause_of, coefficient_name
from ..families.readings import FEW_SOURCES, INSTRUMENT, LINE
from ..records.interval import Interval, count_of_slopes
from ..records.pair import PairRecord
from ..runtime.text import counted, listed, number, quoted
from ..verdict.check import odds_in_words
from ..verdict.dependence import undeclared_inflation
from ..verdict.reliability import LARGE, NAMING_STRENGTH, OTHER_LINE
from ..verdict.rule import DEPENDENT_ROWS
from .card import Card

type Lines = list[tuple[str, str]]

_MAX_TERMS = 6
_HIDDEN = "no hidden cause", "one hidden cause", "two hidden causes"
_MENTIONED = 0.05
_NOTABLE = 2 / 3  # a probability beside which "undecided" needs explaining
_CURED_BY_ROWS = {"near-Gaussian", "hidden causes", "agreement", FEW_SOURCES}
_OF_THE_ROWS = {DEPENDENT_ROWS, "ties", "few rows"}
_MISFIT = "No few independent sources explain this pair"
_LINE = "straight line with at most two hidden causes"
_CONDITION = "if either causes the other"


def arrow(result: PairRecord, direction: str, names: Sequence[str] | None = None) -> str:
    """Return "cause → effect" for a direction."""
    return " → ".join((names or result.names)[:: 1 - 2 * cause_of(direction)])


def headline(result: PairRecord, names: Sequence[str]) -> str:
    """Return the verdict, with these names for the columns."""
    direction = arrow(result, result.leaning, names)
    if result.verdict.basis == "instrument":
        return f"{direction}, if the instrument holds"
    if result.decided:
        return f"{direction}, {_CONDITION}"
    if (chance := _chance(result)) is None:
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
    if (chance := _chance(result)) is None:
        if not result.verdict.log_odds:
            return "Not given, as an earlier release saved this result. Fit again to get one."
        if DEPENDENT_ROWS in _failed(result):
            return "Not given, as the rows are not independent."
        return (
            "Not given, as these priors, errors or effects have no record on real pairs. Trust the "
            "result only as far as its assumptions."
        )
    text = f"{percent(chance)} for {arrow(result, result.leaning, names)}, {_CONDITION}"
    text += " and the instrument holds." if result.verdict.log_odds["instrument"] else "."
    text += " What shape adds is measured by how often it was right on labelled real pairs"
    text += ", most without covariates." if result.pair.design is not None else "."
    if result.verdict.kind == OTHER_LINE:
        text += " A line alone was little better than a coin there, as few real pairs follow one."
    return text


def describe(result: PairRecord) -> Card:
    """Put a result into words."""
    lines = [("Probability", probability(result)), *_knowledge(result), *_own_priors(result)]
    lines += [("Warning", warning) for warning in result._warnings]
    lines += [("Caution", caution) for caution in result.cautions]
    lines += _reasons(result) + _sources(result)
    withheld = why_no_interval(result)
    if not result._misfits:
        lines += _readings(result)
        for direction in [result.leaning] if result.decided else DIRECTIONS:
            lines.append(("Slope", _slope(result, direction, bool(withheld))))
        if withheld:
            lines.append(("No interval", withheld))
        lines += _hidden_causes(result)
    lines += _adjustments(result, bool(withheld))
    lines.append(("Data", _rows(result)))
    lines += [("Note", note) for note in result.notes]
    return Card(headline(result, result.names), result.decided, lines)


def why_no_interval(result: PairRecord) -> str:
    """Say why b's interval is too narrow, as it can be in an older file; or ""."""
    if max(result.pair.inflation) > 1:
        return ""
    dependent = [DEPENDENT_ROWS in _failed(result)] * 2
    if undeclared_inflation(result.pair, dependent)[cause_of(result.leaning)] == 1:
        return ""
    return (
        "The rows depend on each other, and the release that saved this result made no allowance "
        "for that. Fit again to get one."
    )


def _chance(result: PairRecord) -> float | None:
    first = result.calibrated_probability
    return first if first is None or result.leaning == "M1" else 1 - first


def _failed(result: PairRecord) -> set[str]:
    return {check.name for check in result.checks if not check.passed}


def _knowledge(result: PairRecord) -> Lines:
    """Show what the user's prior and instruments added, and whether shape disagrees."""
    odds, sign, lines = result.verdict.log_odds, 1 - 2 * cause_of(result.leaning), []
    if odds.get("prior"):
        data = percent(expit(sign * (odds["shape"] + odds["instrument"])))
        text = f"You gave {arrow(result, result.leaning)} {percent(expit(sign * odds['prior']))}."
        if DEPENDENT_ROWS not in _failed(result):
            model = " if the model holds" if result.calibrated_probability is None else ""
            text += f" The data alone give it {data}{model}."
        lines.append(("Your odds", text))
    if result.instrument_finding is not None:
        text = result.instrument_finding
        if odds["instrument"] * odds["shape"] < 0:
            side = DIRECTIONS[odds["shape"] < 0]
            clearly = "clearly" if abs(result.strength) >= NAMING_STRENGTH else "faintly"
            text += (
                f" The shape of the data disagrees: it points {clearly} to {arrow(result, side)}."
            )
        text += " The slope below does not use it; estimate_effect does."
        lines.append(("Instrument", text))
    return lines


def _own_priors(result: PairRecord) -> Lines:
    if not (priors := result.settings.own_priors):
        return []
    sign, given = 1 - 2 * cause_of(result.leaning), (f"{k} ~ {p.text}" for k, p in priors.items())
    text = (
        f"{'; '.join(given)}. The slopes use this, and so does the model's log Bayes factor for "
        f"{arrow(result, result.leaning)}: {sign * result.log_bayes_factor:+.1f}, against "
        f"{sign * result._usual_log_bayes_factor:+.1f} without it. The verdict and its probability "
        "come from the usual priors, as a good guess at a slope is no evidence of direction; yours "
        "can only withhold a verdict."
    )
    return [("Your priors", text)]


def _reasons(result: PairRecord) -> Lines:
    if result.decided:
        return []
    failed = [check for check in result.checks if not check.passed]
    if DEPENDENT_ROWS in _failed(result):  # the rows then count for too little to tell the rest
        failed = [check for check in failed if check.name in _OF_THE_ROWS]
    reasons = [check.message for check in failed]
    if not reasons and (result.strength < 0 or abs(result.strength) >= NAMING_STRENGTH):
        known = result.verdict.log_odds.get("prior") or result.verdict.log_odds.get("instrument")
        reasons = ["The shape of the data is at odds with what you know."] if known else []
    if result.verdict.kind == LARGE:
        reasons.append(
            f"On real tables of over {SAMPLE_ROWS:,} rows, shape was right little more "
            "often than a coin, unless a straight line beat all its rivals."
        )
    settings = result.settings
    remedies = [check.remedy for check in failed if check.remedy]
    knowledge = (
        [] if settings.instruments else ["a column that moves only one of the two (instruments)"]
    )
    if settings.prior_probability == 0.5:
        knowledge.append("your own odds on the direction (prior_probability)")
    remedies += [f"{listed(knowledge, 'or').capitalize()}."] if knowledge else []
    remedies.append("If you know the direction, estimate_effect tells how large the effect is.")
    why = " ".join(reasons or ["The shape of the data favours neither direction clearly enough."])
    if (_chance(result) or 0) >= _NOTABLE:
        why += (
            " Odds alone name no cause: they take for granted that one column causes the other, "
            "so the data must also back the direction and pass every check."
        )
    return [("Why undecided", why), ("Could help", " ".join(dict.fromkeys(remedies)))]


def _sources(result: PairRecord) -> Lines:
    """Put the line's test of fit into words.

    It counts hidden causes only where the slope is its own, as the rows' likelihood may differ.
    """
    hope = ""
    if not result.decided and _failed(result) <= _CURED_BY_ROWS:
        hope = " More rows may tell the direction."
    if (sources := result.sources) is None:
        if result.model == LINE or result.likelihood != SAMPLE:
            return []
        text = f"{_MISFIT}, to judge by its bend or uneven noise. Skewed hidden causes can give "
        text += "those to a straight relation too, which mechanism='linear' would test."
    elif sources.rejected:
        text = f"{_MISFIT}: it has over two hidden causes, a bend or uneven noise. More rows will "
        text += "not help a straight line to tell the direction."
    elif sources.log_odds < THRESHOLD:
        text = (
            f"It is unclear whether a {_LINE} fits this pair ({percent(expit(sources.log_odds))})."
        )
        text += " More rows may show that."
    elif not result.on_spectrum:
        text = f"A {_LINE} fits this pair ({percent(expit(sources.log_odds))}).{hope}"
    else:
        shares = sources.hidden
        others = "".join(
            f"; {name}: {percent(share)}"
            for name, share in zip(("none", "one", "two"), shares, strict=True)
            if _MENTIONED < share < shares.max()
        )
        text = f"A straight line with {_HIDDEN[shares.argmax()]} explains this pair best"
        text += f" ({percent(shares.max())}{others}).{hope}"
    return [("Sources", text)]


def _readings(result: PairRecord) -> Lines:
    """Give the evidence for the side that it favours, which the user's odds may have outweighed."""
    voters = [reading for reading in result.all_readings if reading.weight]
    cause = cause_of(result.leaning) ^ (result.strength < 0)
    if result.sources and voters[0].name == FEW_SOURCES and result.sources.lead(cause) > THRESHOLD:
        text = (
            f"The line {'decides alone' if result.decided else 'has the whole vote'}: "
            f"{arrow(result, DIRECTIONS[cause])} has odds of "
            f"{odds_in_words(result.sources.lead(cause))} against the other direction and against "
            "no line fitting, taken together."
        )
        others = (r for r in result.all_readings if r.name not in (LINE, INSTRUMENT))
        if opposed := [r.name for r in others if r.strength * voters[0].strength < 0]:
            text += (
                f" Readings that allow for no hidden cause lean the other way: {quoted(opposed)}."
            )
        return [("Shape", text)]
    if len(voters) > 1:
        sign, strength = 1 - 2 * cause, abs(result.strength)
        strengths = "; ".join(f"{r.name} {sign * r.strength:+z.1f}" for r in voters)
        short = floor(100 * strength) / 100  # never rounded up to the limit
        text = f"Strength {short:.2f} for {arrow(result, DIRECTIONS[cause])}"
        if result.verdict.kind != LARGE:
            text += f"; shape alone needs {NAMING_STRENGTH:g}, and no failed check"
        text += f". It is a weighted mean of: {strengths}." + "".join(
            f" The slope is from the {r.name} ({sign * r.strength:+z.1f}), which has no vote."
            for r in result.all_readings
            if r.name == result.model and not r.weight
        )
        return [("Shape", text)]
    if DEPENDENT_ROWS in _failed(result):
        return []  # the odds would count every row as news
    sign, own = -1 if result.log_bayes_factor < 0 else 1, bool(result.settings.own_priors)
    text = f"Log Bayes factor {sign * result.log_bayes_factor:+.2f} ± {result.mcse:.2f} for "
    text += arrow(result, DIRECTIONS[sign < 0])
    if own:
        text += " with your priors"
    scale, shape = result.scale_log_bayes_factor, result.shape_log_bayes_factor
    if scale is not None and shape is not None and not own:
        text += f", of which scale gives {sign * scale:+.2f} and shape {sign * shape:+.2f}"
    return [("Evidence", f"{text}, if a straight line holds.")]


def _slope(result: PairRecord, direction: str, bare: bool) -> str:
    column, modes = cause_of(direction), result._modes(direction)
    cause, effect = result.names[column], result.names[1 - column]
    kind = "" if result.model == LINE else ", the curve's average slope,"
    text = f"If {cause} → {effect}: {coefficient_name(column)}{kind} is "
    units = f"units of {effect} per unit of {cause}"
    if bare:
        return f"{text}about {' or '.join(number(mode.median) for mode, _ in modes)} {units}."
    if len(modes) == 1:
        return f"{text}{modes[0][0]} {units}."
    both = ", or ".join(f"{mode} with probability {share:.0%}" for mode, share in modes)
    why = ": a hidden cause can pass for the cause's own noise" if result.model == LINE else ""
    return f"{text}either {both}, in {units}. {count_of_slopes(modes).capitalize()} fit alike{why}."


def _hidden_causes(result: PairRecord) -> Lines:
    towards = arrow(result, result.leaning)
    if (chosen := result.hyperparameters) is not None:
        point = "c1 = {:g}, c2 = {:g}, corr = {:g}".format(*chosen[result.leaning])
        text = (
            f"If {towards}, the best point of the paper's grid is {point}. Fixing it narrows the "
            "interval, and this answer depends on the units."
        )
    elif result.settings.effects == "none":
        text = "Assumed absent."
    elif result.model != LINE and not any(result.allowances):  # as in an older file
        text = "This slope makes no allowance for them; fit again to get one that does."
    else:
        text = (
            f"The slope allows for them. Without any, that of {towards} would be the regression's, "
            f"{result.regression_slopes[result.leaning]}. If you can rule them out, use "
            "estimate_effect."
        )
    return [("Hidden causes", text)]


def _adjustments(result: PairRecord, bare: bool) -> Lines:
    settings, design = result.settings, result.pair.design
    if design is None:
        return []
    parts = list(settings.covariates)
    if settings.groups is not None:
        parts.append(f"{len(design.group_names):,} groups by {settings.groups}")
    if settings.lags:
        order = "the rows' order" if settings.time is None else settings.time
        parts.append(f"{counted(settings.lags, 'earlier period')} by {order}")
    lines = [("Adjusted for", "; ".join(parts))]
    effect, table = result.names[1 - cause_of(result.leaning)], result.covariate_effects
    own = table[table["direction"].eq(result.leaning) & table["equation"].eq(effect)]
    if result.decided and not bare and 0 < len(own) <= _MAX_TERMS:
        lines += [
            ("Covariate", f"{term} → {effect}: {Interval(median, low, high, settings.ci_prob)}")
            for _, term, _, median, low, high in own.to_numpy()
        ]
    return lines


def _rows(result: PairRecord) -> str:
    text = f"{result.n_rows:,} rows"
    if result.n_unsampled:
        text += f", sampled at random from {result.n_rows + result.n_unsampled:,}"
    if result.n_clusters:
        text += f", in {result.n_clusters:,} clusters by {result.settings.clusters}"
    if result.n_clusters or result.pair.independence < 1:
        text += f", which count as {result.pair.effective_rows:,.0f} independent rows"
    if result.n_dropped:
        text += f"; {result.n_dropped:,} dropped for missing values"
    if result.likelihood == SAMPLE:
        text += f"; the model was fitted to {len(result.pair.sample):,} of them, drawn at random"
    return f"{text}; {result.settings.priors} priors; seed {result.settings.random_seed}"


def percent(probability: float) -> str:
    """Format a probability without ever claiming certainty."""
    if not 0.01 <= probability <= 0.99:
        return "over 99%" if probability > 0.5 else "under 1%"
    return f"{probability:.0%}"
