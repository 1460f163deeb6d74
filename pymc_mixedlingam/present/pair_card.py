"""A pair's result in words."""

from collections.abc import Sequence

from ..evidence.odds import THRESHOLD, is_decisive
from ..families.options import DIRECTIONS, cause_of, coefficient_name
from ..families.readings import LINE
from ..records.interval import Interval
from ..records.pair import PairRecord
from ..verdict.evidence_checks import UNRELATED
from .card import Card

type Lines = list[tuple[str, str]]

_MAX_TERMS = 6
_GRADES = {
    "strong verdict": "Verdicts this strong",
    "verdict": "Verdicts of this strength",
    "lean": "Leans of this strength",
    "faint lean": "Leans this faint",
    "no signal": "Leans on nearly Gaussian data",
}


def arrow(result: PairRecord, direction: str) -> str:
    """Return "cause → effect" for a direction."""
    cause = cause_of(direction)
    return f"{result.names[cause]} → {result.names[1 - cause]}"


def shows_lean(result: PairRecord) -> bool:
    """Tell whether there is a verdict, or a lean of a kind that has beaten a coin."""
    record = result.reliability
    # Gaussian data hold no direction, so a good record there is a trait of the labelled pairs.
    void = any(
        c.name in ("dependent rows", "near-Gaussian") and not c.passed for c in result.checks
    )
    return result.decided or bool(
        record and record.beats_a_coin and not (result.confounded or void)
    )


def headline(result: PairRecord, names: Sequence[str]) -> str:
    """Return the verdict, with these names for the columns."""
    cause, effect = names[:: 1 - 2 * cause_of(result.leaning)]
    if result.decided:
        return f"{cause} causes {effect}"
    if result.confounded:
        return "Undecided: it looks confounded, no edge"
    return "Undecided" + f", leaning to {cause} → {effect}" * shows_lean(result)


def track_record(result: PairRecord) -> str:
    """Say how often such results were right."""
    record = result.reliability
    if record is None:
        return (
            "Not measured on real pairs for this model, so trust it only as far as its assumptions."
        )
    low, high = record.interval
    text = (
        f"{_GRADES[record.grade]} were right on {record.rate:.0%} of {record.count} labelled real "
        f"pairs (89% interval {low:.0%} to {high:.0%})"
    )
    if record.grade == "no signal":
        return f"{text}, but such data give no reason to lean either way."
    doubt = "too few to be sure" if result.decided else "which a coin could match"
    return f"{text}." if record.beats_a_coin else f"{text}, {doubt}."


def describe(result: PairRecord) -> Card:
    """Put a result into words."""
    lines = [("Track record", track_record(result)), *_reasons(result), *_evidence(result)]
    directions = [result.leaning] if shows_lean(result) else DIRECTIONS
    lines += [("Coefficient", _coefficient(result, direction)) for direction in directions]
    lines += _model(result) + _adjustments(result) + [("Data", _rows(result))]
    lines += [("Note", note) for note in result.notes]
    return Card(headline(result, result.names), result.decided, lines)


def _reasons(result: PairRecord) -> Lines:
    """Give the failed checks, without those that merely follow from another."""
    if result.decided:
        return []
    failed = {check.name: check for check in result.checks if not check.passed}
    unrelated = "no edge" in failed and failed["no edge"].message.startswith(UNRELATED)
    if unrelated or "near-Gaussian" in failed:
        following = {"agreement", "convergence", "near-Gaussian" if unrelated else "no edge"}
        failed = {name: check for name, check in failed.items() if name not in following}
    reasons = [(check.message, check.remedy) for check in failed.values()]
    if failed.keys().isdisjoint({"agreement", "near-Gaussian"}) and not unrelated:
        if abs(result.log_bayes_factor) < THRESHOLD:
            remedy = "More rows, the common causes as covariates, or an experiment."
            reasons.append(("Neither direction reaches a probability of 90%.", remedy))
        elif not is_decisive(result.log_bayes_factor, result.mcse):
            remedy = "A lower tolerance, or more rows."
            reasons.append(("The probability is within Monte Carlo error of 90%.", remedy))
    remedies = " ".join(dict.fromkeys(remedy for _, remedy in reasons))
    return [*(("Why undecided", reason) for reason, _ in reasons), ("Could help", remedies)]


def _evidence(result: PairRecord) -> Lines:
    direction = result.leaning if shows_lean(result) else "M1"
    sign, lines = 1 - 2 * cause_of(direction), []
    towards = f"(positive for {arrow(result, direction)})"
    if len(result.all_readings) > 1:
        margins = "; ".join(f"{r.name} {sign * r.margin:+.1f}" for r in result.all_readings)
        lines.append(("Readings", f"{margins}; in standard errors {towards}"))
    size = f"{sign * result.log_bayes_factor:+.2f} ± {result.mcse:.2f}"
    text = f"{result.model}: log Bayes factor {size}"
    lines.append(("Model", text if lines else f"{text} {towards}, if the model holds"))
    scale, shape = result.scale_log_bayes_factor, result.shape_log_bayes_factor
    if scale is not None and shape is not None:
        lines.append(
            (
                "Shared units",
                f"of that, scale gives {sign * scale:+.2f} and shape {sign * shape:+.2f}",
            )
        )
    return lines


def _coefficient(result: PairRecord, direction: str) -> str:
    column = cause_of(direction)
    cause, effect = result.names[column], result.names[1 - column]
    interval = result.coefficients[direction]
    text = f"{coefficient_name(column)} = {interval} units of {effect} per unit of {cause}"
    text += ", the curve's average slope" * (result.model != LINE)
    return text if result.decided else f"{text}, if {arrow(result, direction)}"


def _model(result: PairRecord) -> Lines:
    leaning, preferred = result.leaning, result.preferred[result.leaning]
    if (chosen := result.hyperparameters) is not None:
        confounding = "chosen on the grid: c1 = {:g}, c2 = {:g}, corr = {:g}".format(
            *chosen[leaning]
        )
    elif result.settings.effects == "none":
        confounding = "assumed absent"
    elif result.model != LINE:
        confounding = "not taken out of the slope: a hidden common cause would bias it"
    else:
        shares = zip(preferred["confounded_share"], result.names, strict=True)
        expected = " and ".join(f"{share:.0%} of the noise in {name}" for share, name in shares)
        chance = preferred["confounding_probability"]
        confounding = f"probability {percent(chance)} in the model; on average {expected}"
    lines = [("Confounding", confounding)]
    if "error_skewness" in preferred and shows_lean(result):
        shapes = map(_shape, preferred["error_skewness"], preferred["error_kurtosis"])
        lines.append(("Errors", "; ".join(map("{}: {}".format, result.names, shapes))))
    lines += [("Any edge", c.message) for c in result.checks if c.name == "no edge" and c.passed]
    if chosen is not None:
        caution = "This answer depends on the units, and a fixed grid point narrows the interval."
        lines.append(("Paper's model", caution))
    return lines


def _adjustments(result: PairRecord) -> Lines:
    settings, design = result.settings, result.pair.design
    if design is None:
        return []
    parts = list(settings.covariates)
    if settings.groups is not None:
        parts.append(f"{len(design.group_names):,} groups by {settings.groups}")
    if settings.lags:
        order = "the rows' order" if settings.time is None else settings.time
        parts.append(f"{settings.lags} earlier period{'s' * (settings.lags > 1)} by {order}")
    lines = [("Adjusted for", "; ".join(parts))]
    effect, table = result.names[1 - cause_of(result.leaning)], result.covariate_effects
    own = table[table["direction"].eq(result.leaning) & table["equation"].eq(effect)]
    if shows_lean(result) and 0 < len(own) <= _MAX_TERMS:
        lines += [
            ("Coefficient", f"{t.term} → {effect}: {Interval(t.median, t.low, t.high)}")
            for t in own.itertuples()
        ]
    return lines


def _rows(result: PairRecord) -> str:
    text = f"{result.n_rows:,} rows"
    if result.n_unsampled:
        text += f", sampled at random from {result.n_rows + result.n_unsampled:,}"
    if result.n_dropped:
        text += f"; {result.n_dropped:,} dropped for missing values"
    return f"{text}; {result.settings.priors} priors; seed {result.settings.random_seed}"


def percent(probability: float) -> str:
    """Format a probability without ever claiming certainty."""
    if not 0.01 <= probability <= 0.99:
        return "over 99%" if probability > 0.5 else "under 1%"
    return f"{probability:.0%}"


def _shape(skewness: float, kurtosis: float) -> str:
    traits = []
    if abs(skewness) > 0.5:
        traits.append("right-skewed" if skewness > 0 else "left-skewed")
    if abs(kurtosis) > 0.5:
        traits.append("heavy-tailed" if kurtosis > 0 else "light-tailed or multimodal")
    return ", ".join(traits) or "close to Gaussian"
