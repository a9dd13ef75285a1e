"""What one cell says: a name, a number, or that a value is missing."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime

from data_loaders.journal import Journal, quoted

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "(null)", "none", "nil", "\\n"}
    | {"nd", "n.d.", "n.d", "n/d", "nt", "n.t.", "missing", "unknown", "(blank)", "no data"}
    | {"not available", "not applicable", "not determined", "not tested", "not measured"}
    | {"[not available]", "not done", "not sequenced", "not profiled", "failed"}
    | {".", "..", "?", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"}
    | {"#n/a", "#na", "#nv", "#value!", "#div/0!", "#num!", "#null!", "#ref!", "#name?"}
)
# Among mutation calls, these say "nothing here" as an empty cell does, where NA says "not known".
_BLANK = frozenset({"", "none", "nil", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"})
_INVISIBLE = dict.fromkeys((0x00, 0x1A, 0xAD, 0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_PLAIN_CHARACTERS = _INVISIBLE | _FULL_WIDTH
_TEXT_FORMULA = re.compile(r'="(.*)"')
_BOUND = re.compile(r"([<>≤≥])=? ?(.+)")
_SPREAD = re.compile(r" ?(±|\+/-) ?[\d.,]+$")
_NUMERIC = re.compile(
    r"([<>≤≥]=? ?)?[-+\N{MINUS SIGN}]?((\d[\d.,' ]*|[.,]\d+)(e[-+]?\d+)? ?%?|inf|infinity|∞)"
    f"({_SPREAD.pattern})?",
    re.I,
)
_SIGNS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'", "∞": "inf"}
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}


def tidy(text: str) -> str:
    """Return the text without stray spaces and invisible marks."""
    if text.isascii() and text.isprintable() and "  " not in text and "=" not in text:
        return text.strip()
    text = " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN_CHARACTERS).split())
    formula = _TEXT_FORMULA.fullmatch(text)
    return formula[1] if formula else text


def as_text(value: object) -> str:
    """Return a typed cell of a workbook or a Parquet file as a text file would hold it."""
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, date | datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def is_blank(text: str) -> bool:
    return text.casefold() in _BLANK


def looks_numeric(text: str) -> bool:
    """Tell whether tidy text is a number, `>8` or `8 ± 1`, with either decimal mark."""
    return _NUMERIC.fullmatch(text) is not None


def is_bound(text: str) -> bool:
    return _BOUND.fullmatch(text) is not None


def bare_number(text: str) -> str:
    """Return `8` for `>8` and for `8 ± 1`."""
    bound = _BOUND.fullmatch(text)
    return _SPREAD.sub("", bound[2] if bound else text)


def parse_number(text: str, mark: str) -> float | None:
    """Return the number in tidy text whose decimal mark is `mark`, or None."""
    if mark == "." and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    text = text.translate(_SIGNS)
    text = text.removesuffix("%")
    if _GROUPED[mark].fullmatch(text):
        text = "".join(char for char in text if char == mark or char not in ".,' ")
    if "_" in text or (mark == "," and "." in text):
        return None
    try:
        return float(text.replace(mark, "."))
    except ValueError:
        return None


def decimal_mark(cells: Iterable[str], name: str, separator: str, journal: Journal) -> str:
    """Return the decimal mark of these cells; ask where a comma could separate thousands."""
    distinct = set(cells)
    has_comma = any("," in cell and looks_numeric(cell) for cell in distinct)
    if not (has_comma or separator == ";" or journal.given("decimal_mark")):
        return "."
    votes = {".": 0, ",": 0}
    both_ways = []
    for cell in distinct:
        text = bare_number(cell)
        point, comma = parse_number(text, "."), parse_number(text, ",")
        if (point is None) != (comma is None):
            votes["." if comma is None else ","] += 1
        elif point != comma and not is_missing(text):
            both_ways.append(cell)
    if votes[","] > votes["."]:
        journal.note("transformed", f"{name}: read commas as decimal marks.")
        return ","
    if votes["."] or not (both_ways or journal.given("decimal_mark")):
        return "."
    example = quoted(min(both_ways, default="1,234"))
    doubt = f"{name} has numbers like {example}, where the mark may separate thousands"
    if has_comma and separator != ";" and not journal.given("decimal_mark"):
        journal.ask("decimal_mark", f"{doubt} or decimals.")
    chosen = journal.choose("decimal_mark", "comma" if has_comma else "point", doubt)
    return "," if chosen == "comma" else "."
