"""What a response measures, which way it runs, and values that are only bounds."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import cast

import numpy as np

from data_loaders.cohort import Direction
from data_loaders.features import Profiles
from data_loaders.headings import plain
from data_loaders.journal import Journal, counted
from data_loaders.tables.cells import parse_number, split_bound

_AREA = "auc|aac|aoc|actarea|activityarea|areaunder(?:the)?curve|areaabove(?:the)?curve|dss"
_CONCENTRATION = "(?:ic|ec|gi|lc|ld|gr)[59]0"
_OTHER = "viability|inhibition|response|sensitivity|value|score|amax|emax"
_LOG = "(?:neg|minus)?(?:ln|log10|log2|log|p)"
_WHOLE_HEADING = re.compile(
    rf"(?:mean|median|drug|percent)?{_LOG}?(?:{_AREA}|{_CONCENTRATION}|{_OTHER})"
    r"(?:[munμ]?m|umol|published|recomputed|value|mean)?"
)
_IN_HEADING = re.compile(
    rf"(?<![a-z])-?(?:{_LOG}[ _(]?)?(?:{_AREA}|{_CONCENTRATION})(?![a-z])", re.I
)
_AREA_ADVICE = "An area measure (AUC, ActArea) has no such limit and is usually the better choice."
_PILED_SHARE = 0.1
_PILED_LINES = 3


@dataclass(frozen=True)
class Measure:
    name: str
    higher_is: Direction
    reason: str


def bound_value(word: str, mark: str) -> float | None:
    """Return 8 for `>8`."""
    is_bound, number = split_bound(word)
    return parse_number(number, mark) if is_bound else None


def is_measure(heading: str) -> bool:
    """Tell whether a heading names a measure and no drug."""
    return _WHOLE_HEADING.fullmatch(plain(heading)) is not None


def preference(heading: str) -> int:
    """Rank a heading as the column to analyse: areas first, and 0 for no known measure."""
    if not is_measure(heading):
        return 0
    key = plain(heading)
    return 4 if re.search(_AREA, key) else 3 if "ic50" in key else 2 if "50" in key else 1


def shared_measure(drugs: list[str]) -> str:
    """Return the measure in headings like `Erlotinib IC50`, if all have the same."""
    found = {match[0] if (match := _IN_HEADING.search(drug)) else "" for drug in drugs}
    return found.pop() if len(found) == 1 else ""


def describe(heading: str, source: str) -> Measure:
    """Take the direction from a recognised source, or from a heading that allows only one."""
    key = plain(heading)
    negated = re.match(r"-|\N{MINUS SIGN}|neg|minus|p ?[a-z]{2}[59]0", heading, re.I)
    if re.search(_CONCENTRATION, key):
        if negated:
            return Measure(heading, "sensitive", f"{heading} is a negative log of a concentration")
        return Measure(heading, "resistant", f"a higher {heading} means that more drug is needed")
    if re.search("^aac|^aoc|actarea|activityarea|areaabove|^dss|inhibition", key):
        return Measure(heading, "sensitive", f"{heading} measures the drug's effect")
    from_source = source and re.fullmatch("auc|areaundercurve|zscore|amax|predpvhighconc", key)
    if from_source or "viability" in key:
        return Measure(heading, "resistant", f"{source} {heading} grows with survival".strip())
    return Measure(heading, "unknown", f"the file does not say which way {heading} runs")


def settle(measure: Measure, profiles: Profiles, journal: Journal) -> Measure:
    """Apply the options for the direction and the scale of the response."""
    file, name = profiles.lines.file, measure.name
    direction = cast("Direction", journal.choose("higher_is", measure.higher_is, measure.reason))
    if direction == "unknown" and not journal.given("higher_is"):
        journal.note(
            "warning",
            f"{file}: does a higher {name} mean more sensitive or more resistant? Until you say "
            '(--higher-is sensitive or resistant), results read "higher response".',
        )
    if not re.search(_AREA, plain(name)):
        _warn_of_piles(profiles, journal)
    values = profiles.values
    if journal.choose("response_transform", "none", "values are used as they are") == "log10":
        if count := int(np.count_nonzero(values <= 0)):
            problem = f"{file} has {counted(count, 'response')} of 0 or less, which have no log."
            journal.ask("response_transform", problem, ["none"])
        np.log10(values, out=values)
        journal.note("transformed", f"{file}: responses became their log10.")
        name = f"log10 {name}"
    elif re.match(_CONCENTRATION, plain(name)) and 0 < np.nanmin(values) < np.nanmax(values) / 100:
        journal.note(
            "warning",
            f"{file}: {name} spans orders of magnitude, so a few lines can dominate. "
            "Consider --response-transform log10.",
        )
    return Measure(name, direction, measure.reason)


def note_limits(file: str, bounds: Counter[str], infinite: int, journal: Journal) -> None:
    if bounds:
        journal.note(
            "warning",
            f"{file}: used the bound itself for {counted(bounds.total(), 'response')} written like "
            f"{max(sorted(bounds), key=bounds.__getitem__)}. {_AREA_ADVICE}",
            (f"{word}: {count:,}" for word, count in bounds.items()),
        )
    if infinite:
        text = f"{file}: treated {counted(infinite, 'infinite response')} as missing"
        journal.note("warning", f"{text}, which may leave out the most resistant. {_AREA_ADVICE}")


def _warn_of_piles(profiles: Profiles, journal: Journal) -> None:
    piles, total = [], 0
    for drug, column in zip(profiles.names, profiles.values.T, strict=True):
        measured = column[~np.isnan(column)]
        at_top = int(np.count_nonzero(measured == measured.max()))
        if at_top >= max(_PILED_LINES, _PILED_SHARE * len(measured)):
            piles.append(f"{drug}: {at_top:,} of {len(measured):,} at {measured.max():g}")
            total += at_top
    text = (
        f"{profiles.lines.file}: {total:,} responses of {{n}} are piled at the highest value, as "
        f"at a top dose; they are kept as they are. {_AREA_ADVICE}"
    )
    journal.note_any("warning", text, "drug", piles)
