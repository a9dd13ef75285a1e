"""Applies the user's options, and records each guess and note on the way to a LoadReport."""

from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import NoReturn

from data_loaders.errors import ChoiceNeeded
from data_loaders.options import LoadOptions, flag
from data_loaders.report import Guess, LoadReport, Note, Source, Topic

_FIXED_CHOICES = {option.name: option.metadata.get("choices", ()) for option in fields(LoadOptions)}


def counted(number: int, noun: str) -> str:
    """Return '1 gene' or '1,200 genes'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: str) -> str:
    """Return a cell as it may appear in a message, however long or odd it is."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def sample(names: Sequence[str], size: int = 4) -> str:
    return ", ".join(map(quoted, names[:size])) + (" and others" if len(names) > size else "")


class Journal:
    """One loading's options, guesses and notes."""

    def __init__(self, options: LoadOptions) -> None:
        self._options = options
        self._guesses: dict[str, Guess] = {}
        self._notes: list[Note] = []

    def given(self, option: str) -> str | None:
        value: str | None = getattr(self._options, option)
        return value

    def choose(self, option: str, guess: str, reason: str, choices: Iterable[str] = ()) -> str:
        """Return the user's value for `option` or else the guess, and record it."""
        return self.record(option, self.given(option) or guess, reason, choices)

    def record(self, option: str, value: str, reason: str, choices: Iterable[str] = ()) -> str:
        if self.given(option):
            reason = "as you chose"
        offered = tuple(dict.fromkeys(choices)) or _FIXED_CHOICES[option]
        if offered and value not in offered:
            offered = (*offered, value)
        # An option that several files share is shown once, with every file's reason.
        first = self._guesses.setdefault(option, Guess(option, value, reason, offered))
        if reason not in first.reason:
            other = reason if value == first.value else f"{value}, as {reason}"
            self._guesses[option] = replace(first, reason=f"{first.reason}; {other}")
        return value

    def chosen(self, option: str) -> str:
        """Return the value in effect for an option, or blank if it has not come up."""
        return self._guesses[option].value if option in self._guesses else ""

    def ask(self, option: str, problem: str, choices: Iterable[str] = ()) -> NoReturn:
        offered = tuple(dict.fromkeys(choices)) or _FIXED_CHOICES[option]
        raise ChoiceNeeded(
            f"{problem} Choose with {flag(option)}: {sample(offered, 20)}.", option, offered
        )

    def note(self, topic: Topic, text: str, items: Iterable[str] = ()) -> None:
        note = Note(topic, text, tuple(sorted(set(items))))
        if note not in self._notes:
            self._notes.append(note)

    def note_any(self, topic: Topic, text: str, noun: str, items: Iterable[str]) -> None:
        """Add a note if there are items; their count, with the noun, replaces `{n}` in the text."""
        if names := set(items):
            before, _, after = text.rpartition("{n}")
            self.note(topic, before + counted(len(names), noun) + after, names)

    def report(self, sources: Iterable[Source]) -> LoadReport:
        idle = [flag(o) for o in _FIXED_CHOICES if self.given(o) and o not in self._guesses]
        if idle:
            self.note("warning", f"These files had no use for {', '.join(idle)}.", idle)
        return LoadReport(tuple(sources), tuple(self._guesses.values()), tuple(self._notes))
