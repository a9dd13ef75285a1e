"""What loading guessed, matched, transformed and dropped."""

from dataclasses import dataclass
from typing import Literal

Topic = Literal["matched", "transformed", "dropped", "warning"]


@dataclass(frozen=True)
class Source:
    """One input file. `role` is the argument of `load_cohort` that named it."""

    role: str
    name: str
    sha256: str
    layout: str


@dataclass(frozen=True)
class Guess:
    """A choice made from a file's content; the `LoadOptions` field `option` overrides it."""

    option: str
    value: str
    reason: str
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Note:
    """One sentence on what was done, with every name that it concerns."""

    topic: Topic
    text: str
    items: tuple[str, ...] = ()


@dataclass(frozen=True)
class LoadReport:
    """`dataset` names a built-in dataset, and `only_lineages` the lineages a filter kept."""

    sources: tuple[Source, ...] = ()
    guesses: tuple[Guess, ...] = ()
    notes: tuple[Note, ...] = ()
    dataset: str = ""
    only_lineages: tuple[str, ...] = ()
