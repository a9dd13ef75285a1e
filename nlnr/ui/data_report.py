"""The loading report, and controls that override each of its guesses."""

from dataclasses import fields, replace

import streamlit as st

from data_loaders import Guess, LoadOptions, LoadReport, Note
from nlnr.ui import text
from nlnr.ui.controls import reading_label, reading_option
from nlnr.ui.session import session

_TOPICS = {
    "warning": "Worth a look",
    "matched": "Matched",
    "transformed": "Changed",
    "dropped": "Left out",
}
_MOST_NAMES = 2000


def loading_report(report: LoadReport) -> None:
    if report.sources:
        text.heading("Files")
        text.unfolding(
            (f"{s.role.capitalize()}: {s.name} ({s.layout})", f"SHA-256 {s.sha256}")
            for s in report.sources
        )
    for topic, title in _TOPICS.items():
        if notes := [note for note in report.notes if note.topic == topic]:
            text.heading(title)
            text.unfolding((note.text, _names(note)) for note in notes)


def reading_controls(guesses: tuple[Guess, ...]) -> None:
    """Each guess with its reason, and below them every option that needed none."""
    state = session()
    source, guessed = state.view.source, {guess.option: guess for guess in guesses}
    if not source.takes_options:
        text.paragraph("These data come ready to use, so there is nothing to choose.")
        text.unfolding((f"{reading_label(g.option)}: {g.value}, {g.reason}", "") for g in guesses)
        return
    with st.container(horizontal=True, gap="medium"):
        for guess in guessed.values():
            with st.container(width=300, gap="xxsmall"):
                reading_option(guess.option, guess.choices, guess.value)
                text.small(f"{guess.reason[:1].upper()}{guess.reason[1:]}.")
    with st.expander("More ways to read the files"), st.container(horizontal=True, gap="medium"):
        for option in fields(LoadOptions):
            if option.name not in guessed:
                with st.container(width=280):
                    reading_option(option.name)
    if source.options != LoadOptions():
        plain = replace(source, options=LoadOptions())
        st.button("Undo my choices", on_click=state.use, args=(plain,))


def ways_out() -> None:
    """For files that could not be read, the options that might help."""
    state = session()
    if state.view.source.takes_options and state.loading_failed:
        reading_controls(())


def _names(note: Note) -> str:
    more = len(note.items) - _MOST_NAMES
    return ", ".join(note.items[:_MOST_NAMES]) + (f" and {more:,} more" if more > 0 else "")
