"""The encoding and the separator of a text file."""

import codecs
import re

from data_loaders.errors import InputError
from data_loaders.journal import Journal, quoted

CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "cp932", "gbk", "cp949", "big5")
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "big5"]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_NON_ASCII_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]*")
_SEPARATORS = "\t;,| "


def find_encoding(head: bytes, name: str, journal: Journal) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL_BYTES.findall(start)) > len(start) / 50 or start.startswith(b"%PDF"):
        raise InputError(
            f"{name} is not a table that we can read. Save it as CSV, TSV, GCT, XLSX or Parquet, "
            "plain, gzipped or zipped."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return code_page(head, name, journal)
    return "utf-8"


def code_page(data: bytes, name: str, journal: Journal) -> str:
    """Choose the encoding of bytes that are not UTF-8."""
    words = b" ".join(_NON_ASCII_WORD.findall(data)[:2000])
    guess = "cp1252"
    # A lone accent or µ tells a detector nothing; whole words in another script do.
    if re.search(rb"[\x80-\xff]{4}", words) and not journal.given("encoding"):
        from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

        best = from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
        guess = best.encoding if best else guess
    encoding = journal.choose("encoding", guess, f"{name} is not Unicode", CODE_PAGES)
    try:
        ",".encode(encoding)
    except (LookupError, ValueError):
        journal.ask("encoding", f"{quoted(encoding)} is not an encoding.", CODE_PAGES)
    return encoding


def find_separator(text: str, name: str) -> str:
    """Return the first separator that splits the header and most of the rows."""
    if text.lstrip("\ufeff \r\n").lower().startswith(("<!doctype", "<html", "<?xml", "{")):
        raise InputError(
            f"{name} is a web page or a document, not a table. A link may have led to a sign-in "
            "or an error page: download the file again, or save it as CSV."
        )
    if text.startswith("version https://git-lfs"):
        raise InputError(f"{name} only points to the data. Fetch it with `git lfs pull`.")
    lines = [line for line in re.split("[\r\n]+", text, maxsplit=200)[:200] if line.strip()]
    lines = [line for line in lines if not line.lstrip('\ufeff"').startswith("#")] or lines
    if not lines:
        raise InputError(f"{name} is empty. Download or save it again.")
    # Quoted text may hold any separator, and a line break too.
    bare = re.sub(r'"[^"]*"', "q", "\n".join(lines)).split("\n")
    for separator in _SEPARATORS:
        holding = [row for row, line in enumerate(bare) if separator in line]
        if not holding or len(holding) < (len(bare) - min(holding[0], 10)) / 2:
            continue
        first = holding[0]
        # Where the line above splits at commas just as this one does, that is the header.
        commas = bare[first].count(",")
        above = bare[first - 1].count(",") if first else 0
        if separator == ";" and above == commas > 0 and ";" not in bare[first - 1]:
            continue
        return separator
    return ","
