"""Numbers and missing values as people spell them."""

import math
import re

#: The decimal point of a workbook's real numbers, which holds whatever mark its text uses.
POINT = "\u2396"
DATE = re.compile(r"\d{4} ?[-/QqMm]\d|\d\d?[-/.]\d\d?[-/.]\d\d")
MISSING = frozenset(
    {"", ".", "..", "...", ":", "?", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "n.a", "<na>"}
    | {"nan", "-nan", "null", "missing", "unknown", "n.d.", "\\n", "(blank)"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#null!", "#ref!"}
)
#: Their usual spellings, for finding many at once.
GAPS = sorted({spelt(gap) for gap in MISSING for spelt in (str, str.upper, str.title)} | {"NaN"})
# Results that are no number: they may mean 0, or too little to measure.
_NO_NUMBER = re.compile(r"none|nil|nd|n/d|bdl|[bl]?lo[dq]|<\s*(lo[dq]|m?dl)|trace|neg\.?", re.I)
_UNIT = re.compile(r"\s*(?:[%$€£¥]|\b(?:USD|EUR|GBP|CHF)\b)\s*")
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"}
)
_SPELLINGS |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # full-width ASCII
_FLAGGED = re.compile(r"(.*?[\d:])(?: [bcdefnprsuz]{1,3}| ?\*{1,3}| ?[†‡]| ?[(\[][a-zA-Z][)\]])")
_GROUPING = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}})(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in _GROUPING.items()
}


def is_missing(cell: str) -> bool:
    """Tell whether a trimmed cell is one of the usual spellings of a missing value."""
    return cell.casefold() in MISSING


def parse(cell: str, decimal: str) -> float | None:
    """Return the number in a trimmed cell, or None if it holds none under this decimal mark."""
    cell, pattern = cell.replace(POINT, decimal), _PATTERNS[decimal]
    if not (match := pattern.fullmatch(cell)):
        cell = _UNIT.sub("", cell.translate(_SPELLINGS)).removeprefix("'")
        if cell.casefold().lstrip("+-") in ("inf", "infinity"):
            return -math.inf if cell.startswith("-") else math.inf
        if cell.startswith("(") and cell.endswith(")"):
            cell = "-" + cell[1:-1]
        elif cell.endswith("-"):
            cell = "-" + cell[:-1]
        if not (match := pattern.fullmatch(cell)):
            return None
    return float((cell.replace(match[1], "") if match[1] else cell).replace(decimal, "."))


def is_number(cell: str) -> bool:
    """Tell whether a trimmed cell is a number under either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def without_flag(cell: str) -> str:
    """Take a footnote's mark off a number, or off ":", as statistical offices write them."""
    match = _FLAGGED.fullmatch(cell)
    return match[1] if match and (match[1] == ":" or is_number(match[1])) else cell


def looks_like_data(cell: str) -> bool:
    """Tell whether a cell is a number, but for a flag or a sign such as "<"; or says "ND"."""
    return is_number(without_flag(cell).lstrip("<>≤≥=~ ")) or bool(_NO_NUMBER.fullmatch(cell))


def unit_of(cell: str) -> str:
    """Return the currency or percent sign in a cell, if any."""
    match = _UNIT.search(cell)
    return match[0].strip() if match else ""
