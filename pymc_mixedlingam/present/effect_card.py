"""An effect in words."""

from collections.abc import Callable

from ..effects.instruments import DISAGREEMENT, WEAK_BELOW
from ..effects.trends import UNLIKE_TRENDS
from ..records.effect import INSTRUMENT, LIMITED, PLAIN, SHAPE, EffectRecord, disagreeing
from ..runtime.text import counted, joined, listed, number, p_value
from .card import Card, reliabilities

_MAX_NAMES = 8
_MANY_DROPPED = 0.1


def describe(effect: EffectRecord) -> Card:
    """Put an effect into words, and say each thing once."""
    rows, first = effect.known_rows, effect.assumption
    said = rows[first].cautions
    lines = [("Caution", caution) for caution in said[1:]]
    lines.append(("Meaning", f"The change in {_quantity(effect)} {_change(effect)}."))
    lines += [("Ratio", text) for text in _ratio(effect)]
    lines += [("Adjusted for", text) for text in _adjustments(effect)]
    lines.append(("Assumes", f"That {_assumed(effect)}. {_also_assumed(effect)}".strip()))
    lines += [("Earlier trends", text) for text in _earlier_trends(effect)]
    lines.append(("Overturned if", _overturned(effect)))
    for name, row in rows.items():
        parts = _details(effect, name)
        if name != first:
            parts.insert(0, str(row.interval))
        if text := "; ".join(parts):
            own = [caution for caution in row.cautions if caution not in said]
            lines.append((name.capitalize(), " ".join([f"{text[0].upper()}{text[1:]}.", *own])))
    # A shape row that has just been put in doubt contradicts nothing.
    trusted = {name: row for name, row in rows.items() if name != SHAPE or not row.cautions}
    if pairs := "; ".join(f"{one} and {other}" for one, other in disagreeing(trusted)):
        reason = "Their assumptions cannot both hold, unless the effect differs between people."
        lines.append(("Rows disagree", f"These intervals do not overlap: {pairs}. {reason}"))
    lines.append(("Data", _data(effect)))
    lines += [("Note", joined(effect.notes))] if effect.notes else []
    title = headline(effect)
    title += f". Caution: {said[0]}" if said else ""
    return Card(title, not (_spans_zero(effect) or said), lines)


def headline(effect: EffectRecord, shown: Callable[[str], str] = str) -> str:
    """Return the leading estimate with its condition; `shown` writes the user's names."""
    condition = {
        PLAIN: "if trends are parallel" if effect.panel else "if nothing hidden drives both",
        LIMITED: "if hidden causes are within your limit",
        INSTRUMENT: f"if the instrument{'s hold' if len(effect.instruments) > 1 else ' holds'}",
    }
    whom = " among the treated" if effect._for_treated else ""
    whom += ", for the true scores" if effect.settings.reliabilities else ""
    found = f"{effect.coefficient}, {condition[effect.assumption]}"
    cause, outcome = (
        f"{name} ({shown(own[1])} against {shown(own[0])})" if own else name
        for name, own in zip(map(shown, (effect.cause, effect.outcome)), effect.levels, strict=True)
    )
    return f"Effect of {cause} on {outcome}{whom}: {found}"


def statement(effect: EffectRecord) -> list[str]:
    """Say what was found, what it assumes, what would overturn it, and any cautions."""
    settings = effect.settings
    quantity = _quantity(effect)
    found = f"T{quantity[1:]} changes by {effect.coefficient} {_change(effect)}"
    if given := [*settings.covariates, *_names(settings.groups)]:
        found += f", adjusting for {listed(given)}{' along curves' if effect.curved else ''}"
    found += ", for the true scores" if settings.reliabilities else ""
    if settings.weights is not None:
        found += f", with rows weighted by {settings.weights}"
    if clustering := _clustering(effect):
        found += f", {clustering}"
    found += "; the sign of the effect is not settled." if _spans_zero(effect) else "."
    cautions = effect.known_rows[effect.assumption].cautions
    assumed = f"This assumes that {_assumed(effect)}.", _also_assumed(effect)
    return [
        found,
        *_ratio(effect),
        *filter(None, assumed),
        *_earlier_trends(effect),
        _overturned(effect),
        *cautions,
    ]


def levels_of(effect: EffectRecord, column: int) -> tuple[str, ...]:
    """Return the labels of a binary column's two levels."""
    return effect.levels[column] or (("0", "1") if effect.binary[column] else ("lower", "higher"))


def _quantity(effect: EffectRecord) -> str:
    if effect.binary[1]:
        return f"the probability that {effect.outcome} is {levels_of(effect, 1)[1]}"
    return f"the mean of {effect.outcome}"


def _change(effect: EffectRecord) -> str:
    """Say what is changed, and for whom."""
    cause, settings, (low, high) = effect.cause, effect.settings, levels_of(effect, 0)
    text = f"when {cause} goes from {low} to {high}"
    text = text if effect.binary[0] else f"for each further unit of {cause}"
    if settings.lags:
        text += ", within the same period"
    if effect.assumption == INSTRUMENT:
        return f"{text}, among those whose {cause} is moved by {listed(settings.instruments, 'or')}"
    if effect.panel and effect.panel.compared:
        level = (
            f"at {(low, high)[effect.panel.treated_level]}" if effect.binary[0] else "with a dose"
        )
        rows = f"{effect.panel.compared:,} rows {level}"
        return f"{text}, on average over the {rows} that can be compared"
    if settings.among == "treated":
        return f"{text}, among those whose {cause} is {high}"
    if effect.own_slopes or (effect.curved and effect.overlap):
        compared = f"the {effect.n_rows - effect.n_unmatched:,} rows that can be compared"
        return f"{text}, on average over {compared if effect.n_unmatched else 'all rows'}"
    if effect.overlap is None and effect.binary[0] and effect.n_groups:
        return f"{text}, in the groups where it varies, with most weight where it varies most"
    if effect.overlap is None:
        return text
    return f"{text}, with most weight on the kinds of row that have both levels"


def _ratio(effect: EffectRecord) -> list[str]:
    if effect.means is None:
        return []
    (low, high), (without, given) = levels_of(effect, 0), map(number, effect.means)
    text = (
        f"With no hidden cause, {_quantity(effect)} is {given} where {effect.cause} is {high}, and "
        f"{without} where it is {low}"
    )
    return [
        f"{text}, a ratio of {effect.ratio}." if effect.ratio else f"{text}, which give no ratio."
    ]


def _earlier_trends(effect: EffectRecord) -> list[str]:
    if (panel := effect.panel) is None or effect.assumption == INSTRUMENT:
        return []
    if panel.trend_p is not None:
        passed = panel.trend_p >= UNLIKE_TRENDS
        text = f"The untreated rows show no clear difference in trends ({p_value(panel.trend_p)})."
        return [text] if passed else []  # otherwise it is a caution
    if effect.settings.lags:
        reason = "as that cannot be done with lags"
    elif panel.course:
        reason = "as there are too few periods before the start"
    else:
        reason = (
            "as that needs ordered periods, and a treatment that stays on after several periods "
            "without it. If yours does, give the periods second in groups, as numbers, dates or "
            "an ordered category, or name a time"
        )
    return [f"Parallel trends were not checked, {reason}."]


def _adjustments(effect: EffectRecord) -> list[str]:
    settings, parts = effect.settings, []
    names = list(settings.covariates)
    if len(names) > _MAX_NAMES:
        names[_MAX_NAMES - 1 :] = [f"{len(names) - _MAX_NAMES + 1} more"]
    if settings.lags:
        names.append(f"{counted(settings.lags, 'earlier period')} of both columns")
    if names or effect.curved:
        how = "along curves" if effect.curved else "in straight lines"
        if effect.linear_coefficient is not None:
            how += f". Straight lines would give {effect.linear_coefficient}"
        elif effect.curved is False and not (effect.overlap and effect.overlap.is_lacking):
            how += "; curves make no material difference"
        elif effect.curved is None and settings.adjust == "auto" and not settings.reliabilities:
            how += "; curves were not tried, as that needs more rows, or a numeric covariate"
        parts.append(f"{listed(names or _names(settings.groups))}, {how}.")
    if settings.groups is not None:
        parts.append(f"An intercept for each level of {listed(_names(settings.groups), 'and of')}.")
    return [" ".join(parts)] if parts else []


def _assumed(effect: EffectRecord) -> str:
    cause, outcome, settings = effect.cause, effect.outcome, effect.settings
    if effect.assumption == INSTRUMENT:
        names = settings.instruments
        subject = f"each of {listed(names)}" if len(names) > 1 else names[0]
        return (
            f"{subject} reaches {outcome} only through {cause}, shares no hidden cause with "
            f"{outcome}, and moves everyone's {cause} the same way or not at all"
        )
    text = f"{outcome} does not act on {cause}, "
    untested = effect.curved is None or (effect.overlap and effect.overlap.is_lacking)
    if settings.covariates and untested and not effect.curved:
        alike = "" if effect._for_treated or effect.own_slopes else ", with the same effect for all"
        text += f"that the covariates act in straight lines{alike}, "
    if effect.hidden_shares is None and effect.panel is not None:
        return (
            f"{text}and that trends are parallel: without any change in {cause}, {outcome} would "
            f"have moved alike over {effect.panel.period} in every {effect.panel.unit}"
        )
    if effect.hidden_shares is None:
        return f"{text}and that nothing unmeasured drives both, as in a randomised trial"
    on_cause, on_outcome = map(_share, effect.hidden_shares)
    limit = f"{on_cause} of the residual variance of {cause} and {on_outcome} of that of {outcome}"
    if isinstance(settings.hidden, str | tuple):
        limit = (
            f"are together no stronger than {listed(_names(settings.hidden))}, which allows {limit}"
        )
        return f"{text}and that hidden causes {limit}"
    return f"{text}and that hidden causes together explain at most {limit}"


def _also_assumed(effect: EffectRecord) -> str:
    stated = effect.settings.reliabilities
    exact = effect.assumption != INSTRUMENT and effect.cause not in stated
    parts = [f"{effect.cause} is measured exactly"] * exact
    parts += (
        [f"{reliabilities(stated)}, with errors that are independent of all else"] if stated else []
    )
    if effect.panel is not None and effect.assumption == LIMITED:
        parts.append("trends are parallel but for those hidden causes")
    if effect.panel is not None and effect.panel.compared:
        parts.append("the treatment does not act before it starts or after it stops")
    if effect.n_dropped > _MANY_DROPPED * (effect.n_rows + effect.n_dropped):
        parts.append(f"the loss of {effect.n_dropped:,} rows is unrelated to {effect.outcome}")
    return f"It also assumes {listed([f'that {part}' for part in parts])}." if parts else ""


def _overturned(effect: EffectRecord) -> str:
    if effect.assumption == INSTRUMENT:
        paths = list(effect.instruments["direct_path"].items())
        sizes = [f"{number(size)} per unit of {name}" for name, size in paths[:_MAX_NAMES]]
        if len(paths) > _MAX_NAMES:
            sizes.append("so on")
        return (
            f"The estimate would vanish if {effect.outcome} changed by "
            f"{listed(sizes)} along a direct path that "
            f"bypasses {effect.cause}."
        )
    text = (
        f"A hidden cause that explained {_share(effect.robustness)} of the residual variance of "
        "both columns could remove the slope"
    )
    if effect.settings.prior is not None:
        text += f" that the data alone give ({number(effect.sensitivity.slope)})"
    if (margin := abs(effect.sensitivity.slope) - effect.sampling_margin) <= 0:
        return f"{text}, which sampling error alone could also explain."
    enough = effect.sensitivity.share_for(margin)
    return f"{text}, and one that explained {_share(enough)} could take its interval to zero."


def _details(effect: EffectRecord, name: str) -> list[str]:
    if name == PLAIN and effect.assumption == INSTRUMENT:
        return [f"a hidden cause that explains {_share(effect.robustness)} of both could remove it"]
    if name == LIMITED and effect.bounds is not None:
        text = "before any prior, the slope is {}, and at worst {} or {}"
        return [text.format(*map(number, (effect.sensitivity.slope, *effect.bounds)))]
    found = []
    if name == SHAPE and effect.shape_pair is not None:
        if (rows := len(effect.shape_pair.recorded)) < effect.n_rows:
            found.append(f"from a random sample of {rows:,} rows")
        if effect.settings.prior is not None:
            found.append("under its own priors")
    if name != INSTRUMENT or (form := effect.reduced_form) is None:
        return found
    if not form.weak:
        found.append(f"strength F = {form.strength:,.0f}, where under {WEAK_BELOW} is weak")
    if (form.agreement or 0) >= DISAGREEMENT:
        found.append(f"the instruments agree (p = {form.agreement:.2f})")
    return found


def _clustering(effect: EffectRecord) -> str:
    if not effect.n_clusters:
        return ""
    name = effect.settings.clusters or _names(effect.settings.groups)[0]
    return f"with errors clustered by {name} ({effect.n_clusters:,} clusters)"


def _data(effect: EffectRecord) -> str:
    settings, text = effect.settings, f"{effect.n_rows:,} rows"
    if clustering := _clustering(effect):
        text += f", {clustering}"
    if settings.weights is not None:
        text += f"; weighted by {settings.weights}"
    if effect.n_dropped:
        text += f"; {effect.n_dropped:,} dropped for missing values"
    return f"{text}; prior {settings.prior or 'weak'}; seed {settings.random_seed}"


def _names(given: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else given or ()


def _spans_zero(effect: EffectRecord) -> bool:
    return effect.coefficient.low <= 0 <= effect.coefficient.high


def _share(share: float) -> str:
    return f"{number(100 * share, 2)}%" if 1e-4 <= share < 0.1 else f"{share:.0%}"
