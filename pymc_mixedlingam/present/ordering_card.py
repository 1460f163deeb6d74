"""An ordering in words."""

from math import isnan
from typing import Any

from ..records.interval import Interval
from ..records.ordering import NOTHING_HIDDEN, Link, OrderingRecord
from ..runtime.text import counted
from ..verdict.reliability import ordering_record
from .card import Card
from .pair_wording import percent

_ASSUMPTIONS = (
    "A direct link's coefficient is a straight line's, given the later variable's other causes. It "
    "leaves out doubt about the order, and a hidden common cause would bias it."
)
_RECORD = (
    "On {tables} real tables, the order was right for {right} of {pairs} labelled pairs; it "
    "supported only {supported} of them, {supported_right} rightly. A percentage above is the "
    "pair's own calibrated probability."
)


def headline(ordering: OrderingRecord) -> tuple[str, bool]:
    """Return what is settled of the order, and whether all of it is."""
    if not ordering.tiers:
        return f"Undecided: the order {', '.join(ordering.order)} is only a guess", False
    tiers = " → ".join(", ".join(tier) for tier in ordering.tiers)
    if NOTHING_HIDDEN in set(ordering.relations.query("status == 'supported'")["rests_on"]):
        tiers += f", {NOTHING_HIDDEN}"
    if all(relation.settled for relation in ordering.all_relations):
        return f"Causal order: {tiers}", True
    return f"Partly ordered: {tiers}", False


def describe(ordering: OrderingRecord) -> Card:
    """Put an ordering into words, with only what is supported."""
    lines, (title, settled) = [], headline(ordering)
    if any(len(tier) > 1 for tier in ordering.tiers):
        text = "Each variable follows at least one of the tier before; a tier has no order within."
        lines.append(("Tiers", text))
    if ordering.tiers and ordering.unordered:
        lines.append(("Unordered", ", ".join(ordering.unordered)))
    pairs = list(zip(ordering._relations.itertuples(), ordering.all_links, strict=True))
    lines += [
        ("Direct", _direct(*pair, ordering._ci_prob)) for pair in pairs if pair[1].kind == "direct"
    ]
    listed: dict[str, list[str]] = {}
    for relation, link in pairs:
        if link.kind == "confounded":
            listed.setdefault("Confounded", []).append(f"{link.earlier} ↔ {link.later}")
        elif relation.status == "suggested":
            listed.setdefault("Suggested", []).append(_arrow(relation))
        elif link.kind == "indirect" or (link.kind == "unclear" and relation.rests_on):
            kind = "Indirect" if link.kind == "indirect" else "Direct or not"
            listed.setdefault(kind, []).append(_arrow(relation))
        elif link.kind == "unclear":
            listed.setdefault("Direction open", []).append(f"{link.earlier} – {link.later}")
    lines += [(kind, "; ".join(listed[kind])) for kind in sorted(listed)]
    if unlinked := sum(link.kind == "none" and r.status != "suggested" for r, link in pairs):
        lines.append(("No link", f"{counted(unlinked, 'pair')}, given the other variables"))
    for earlier, later, state, _, reason in ordering.all_relations:
        if state == "conflicting":
            lines.append(("Conflicting", f"{later} → {earlier} is {reason}"))
        elif state == "failed":
            lines.append(("Failed", f"{earlier} – {later}: {reason}"))
    if any(link.kind == "direct" for link in ordering.all_links):
        lines.append(("Assumptions", _ASSUMPTIONS))
    if not settled:
        remedy = "What you know: which columns came first (tiers), or single pairs (known)."
        if "Suggested" in listed:
            remedy += " If no two columns share an unmeasured cause, say so (nothing_hidden)."
        lines.append(("Could help", remedy))
    lines.append(("Record", _RECORD.format(**ordering_record())))
    if dropped := max(result.n_dropped for result in ordering.results.values()):
        lines.append(("Data", f"up to {dropped:,} rows of a pair dropped for missing values"))
    if unsampled := max(result.n_unsampled for result in ordering.results.values()):
        lines.append(("Data", f"up to {unsampled:,} rows of a pair left out by max_rows"))
    lines += [("Note", note) for note in ordering.notes]
    return Card(title, settled, lines)


def _arrow(relation: Any) -> str:
    chance = relation.calibrated_probability
    about = [relation.rests_on] + ([] if isnan(chance) else [percent(chance)])
    return f"{relation.earlier} → {relation.later} ({', '.join(filter(None, about))})"


def _direct(relation: Any, link: Link, ci_prob: float) -> str:
    size = f"{link.strength:.2f} sd"
    if not isnan(link.coefficient):
        size = f"{Interval(link.coefficient, link.low, link.high, ci_prob)}; {size}"
    return f"{_arrow(relation)}: {size}"
