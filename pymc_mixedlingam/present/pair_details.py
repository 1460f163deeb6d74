"""All that stands behind a pair's card: its probability, readings, checks, slopes and rows."""

from math import floor, isnan

from scipy.special import expit

from ..evidence.odds import THRESHOLD
from ..families.options import DIRECTIONS, SAMPLE, cause_of, coefficient_name
from ..families.readings import (
    CURVE,
    FEW_SOURCES,
    INDEPENDENCE,
    INSTRUMENT,
    LINE,
    LOG_CURVE,
    RANKS,
    Reading,
)
from ..records.interval import Interval, count_of_slopes
from ..records.pair import PairRecord
from ..runtime.text import listed, number
from ..verdict.check import odds_in_words
from ..verdict.reliability import LARGE, NAMING_STRENGTH
from ..verdict.rule import DEPENDENT_ROWS
from .card import Lines, reliabilities
from .pair_wording import (
    adjustments,
    allows_for_hidden_causes,
    arrow,
    chance_of_leaning,
    failed_checks,
    own_odds,
    percent,
    probability,
    why_no_interval,
)

_MAX_TERMS = 6
_HIDDEN = "no hidden cause", "one hidden cause", "two hidden causes"
_MENTIONED = 0.05
_NOTABLE = 2 / 3  # a probability beside which "undecided" needs explaining
_CURED_BY_ROWS = {"hidden causes", "agreement", FEW_SOURCES}
_MISFIT = "No few independent sources explain this pair"
_LINE = "straight line with at most two hidden causes"
_ASSUMES = {
    LINE: "a straight line, perhaps with hidden causes",
    CURVE: "a curve, with noise that may vary along it",
    LOG_CURVE: "a curve, after logarithms of the skewed columns",
    RANKS: "a curve between the columns' ranks",
    INDEPENDENCE: "that the residuals depend less on the true cause",
    FEW_SOURCES: f"a {_LINE}, of any shapes",
    INSTRUMENT: "that your instruments are valid",
}


def details(result: PairRecord) -> Lines:
    """Return the lines of `Result.explain`."""
    data = [("Data", _rows(result)), *(("Note", note) for note in result.notes)]
    if result.model == INSTRUMENT:
        return [
            ("Probability", probability(result)),
            ("Instrument", result.instrument_finding or ""),
            *data,
        ]
    lines = [("Probability", _probability(result)), *_knowledge(result), *_own_priors(result)]
    if stated := result.settings.reliabilities:
        text = (
            f"You said that {reliabilities(stated)}. The direction and the slopes are those of the "
            "true scores. Curves take their columns as exact, so only a straight line was fitted."
        )
        lines.append(("Errors", text))
    lines += [("Warning", warning) for warning in result._warnings]
    lines += [("Caution", caution) for caution in result.cautions]
    withheld = why_no_interval(result)
    if not result._misfits:
        lines += _vote(result) + _evidence(result)
        lines += [("Reading", _reading(result, own)) for own in result.all_readings]
    lines += _sources(result) + _checks(result)
    if not result._misfits:
        for direction in [result.leaning] if result.decided else DIRECTIONS:
            lines.append(("Slope", _slope(result, direction, bool(withheld))))
        lines += [("No interval", withheld)] if withheld else []
        lines += _hidden_causes(result)
    lines += _adjustments(result, bool(withheld))
    return lines + data


def _probability(result: PairRecord) -> str:
    if result.decided or (chance_of_leaning(result) or 0) < _NOTABLE:
        return probability(result)
    return (
        f"{probability(result)} Odds alone name no cause: the data must also back the direction "
        "clearly, and pass every check."
    )


def _knowledge(result: PairRecord) -> Lines:
    """Show what the user's prior and instruments added, and whether shape disagrees."""
    odds = result.verdict.log_odds
    lines = [("Your odds", own_odds(result))] if odds.get("prior") else []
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


def _vote(result: PairRecord) -> Lines:
    """Give the vote for the side that it favours, which the user's odds may have outweighed."""
    voters = [reading for reading in result.all_readings if reading.weight]
    cause = cause_of(result.leaning) ^ (result.strength < 0)
    side = arrow(result, DIRECTIONS[cause])
    if result.sources and voters[0].name == FEW_SOURCES and result.sources.lead(cause) > THRESHOLD:
        text = (
            f"The line {'decides alone' if result.decided else 'has the whole vote'}: {side} has "
            f"odds of {odds_in_words(result.sources.lead(cause))} against the other direction and "
            "against no line fitting, taken together."
        )
        return [("Vote", text)]
    if len(voters) < 2 or isnan(result.strength):
        return []
    short = floor(100 * abs(result.strength)) / 100  # never rounded up to the limit
    text = f"The readings below average {short:.2f} standard errors for {side}. "
    if result.verdict.kind == LARGE:
        return [("Vote", f"{text}In a table this large, a vote names no cause.")]
    needs = f"To name a cause, the vote must reach {NAMING_STRENGTH:g} and every check must pass."
    return [("Vote", text + needs)]


def _evidence(result: PairRecord) -> Lines:
    if DEPENDENT_ROWS in failed_checks(result):
        return []  # the odds would count every row as news
    sign, own = -1 if result.log_bayes_factor < 0 else 1, bool(result.settings.own_priors)
    text = f"Log Bayes factor {sign * result.log_bayes_factor:+.2f} ± {result.mcse:.2f} for "
    text += arrow(result, DIRECTIONS[sign < 0])
    if own:
        text += " with your priors"
    scale, shape = result.scale_log_bayes_factor, result.shape_log_bayes_factor
    if scale is not None and shape is not None and not own:
        text += f", of which scale gives {sign * scale:+.2f} and shape {sign * shape:+.2f}"
    model = "straight line" if result.model == LINE else "curve"
    return [("Evidence", f"{text}, if the {model} holds exactly.")]


def _reading(result: PairRecord, reading: Reading) -> str:
    lean = "No lean"
    if abs(reading.strength) > 0:
        side = arrow(result, DIRECTIONS[reading.strength < 0])
        lean = f"{abs(reading.strength):.1f} standard errors for {side}"
    vote = f"{reading.weight:.0%} of the vote" if reading.weight else "no vote"
    if reading.name == INSTRUMENT:
        vote = "its odds count beside the vote"
    assumed = f", which assumes {_ASSUMES[reading.name]}" if reading.name in _ASSUMES else ""
    return f"{reading.name!r}{assumed}. {lean}; {vote}."


def _checks(result: PairRecord) -> Lines:
    ordered = sorted(result.checks, key=lambda check: check.passed)
    return [
        ("Passed" if own.passed else "Failed", f"{own.name!r}. {own.message} {own.remedy}".strip())
        for own in ordered
    ]


def _sources(result: PairRecord) -> Lines:
    """Put the line's test of fit into words.

    It counts hidden causes only where the slope is its own, as the rows' likelihood may differ.
    """
    curable = not result.decided and failed_checks(result).keys() <= _CURED_BY_ROWS
    hope = " More rows may tell the direction." if curable else ""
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
        text += hope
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
    return [("Line's fit", text)]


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
    elif not allows_for_hidden_causes(result):
        text = "This slope makes no allowance for them; fit again to get one that does."
    elif result.settings.reliabilities:  # the regression's slope is of the recorded scores
        text = "The slope allows for them. If you can rule them out, use estimate_effect."
    else:
        text = (
            f"The slope allows for them. Without any, that of {towards} would be the regression's, "
            f"{result.regression_slopes[result.leaning]}. If you can rule them out, use "
            "estimate_effect."
        )
    return [("Hidden causes", text)]


def _adjustments(result: PairRecord, bare: bool) -> Lines:
    if not (parts := adjustments(result)):
        return []
    lines, settings = [("Adjusted for", f"{listed(parts)}.")], result.settings
    effect, table = result.names[1 - cause_of(result.leaning)], result._covariate_effects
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
