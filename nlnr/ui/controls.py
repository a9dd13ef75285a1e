"""Widgets that show a part of the View and change it, so that it carries across pages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from data_loaders import LoadOptions
from nlnr.ui.session import session

_AUTOMATIC = "Work it out"
_READING_LABELS = {"higher_is": "A higher response means"}


def bound(
    widget: Callable[..., Any],
    label: str,
    name: str,
    value: Any,
    store: Callable[[Any], None],
    /,
    **more: Any,
) -> None:
    key = f"control-{name}"
    st.session_state[key] = value
    widget(label, key=key, on_change=lambda: store(st.session_state[key]), **more)


def view_control(
    widget: Callable[..., Any], label: str, name: str, shown: Any = None, **more: Any
) -> None:
    """A widget for a field of the View. `shown` stands in for the field while that is empty."""
    state = session()
    value, empty = getattr(state.view, name), type(getattr(state.view, name))()

    def store(chosen: Any) -> None:
        state.change(**{name: type(empty)(chosen or empty)})

    if value == empty and (shown is not None or widget in (st.selectbox, st.number_input)):
        value = shown
    bound(widget, label, name, list(value) if isinstance(value, tuple) else value, store, **more)


def switch(label: str, name: str, words: Mapping[Any, str], shown: Any = None, **more: Any) -> None:
    """A row of buttons for a field of the View. The words are read as Markdown."""
    named = {"options": list(words), "format_func": words.get, "required": True}
    view_control(st.segmented_control, label, name, shown, **named, **more)


def reading_option(
    option: str, choices: Sequence[str] = (), guess: str | None = None, place: str = "report"
) -> None:
    """A control for a field of LoadOptions, made from the field alone."""
    state, about = session(), LoadOptions.__dataclass_fields__[option].metadata
    source = state.view.source
    value = getattr(source.options, option) or guess

    def store(chosen: str | None) -> None:
        state.use(replace(source, options=replace(source.options, **{option: chosen or None})))

    label = reading_label(option)
    shared = {"help": about["help"], "placeholder": "Choose" if place == "asked" else _AUTOMATIC}
    name = f"{place}-{option}"
    if offered := list(choices or about.get("choices", ())):
        options = list(dict.fromkeys([*offered, *filter(None, [value])]))
        bound(st.selectbox, label, name, value, store, options=options, index=None, **shared)
    else:
        bound(st.text_input, label, name, value or "", store, **shared)


def reading_label(option: str) -> str:
    return _READING_LABELS.get(option, option.replace("_", " ").capitalize())
