"""Loading the view's data, and making the view fit them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from data_loaders import ChoiceNeeded, Cohort
from nlnr.ui import text
from nlnr.ui.controls import reading_option
from nlnr.ui.links import FINGERPRINT
from nlnr.ui.page import Page
from nlnr.ui.session import Session
from nlnr.ui.sources import Data, load
from nlnr.ui.waiting import NotReadyError, outcome

# A first visit opens on a drug with a well-known marker, or else on the one with most lines.
_FIRST_DRUGS = ("PLX-4720", "Topotecan")


def open_page(state: Session) -> Page:
    source = replace(state.view.source, lineages=())
    try:
        whole: Data = outcome(
            state.jobs.start(source, "Reading the data", source, lambda _: load(source))
        )
    except ChoiceNeeded as error:
        text.callout(str(error), "warning")
        with st.container(width=420):
            reading_option(error.option, error.choices, place="asked")
        raise NotReadyError from None
    if state.adopt_saved and whole.saved:
        drug = state.view.drug if state.view.drug in whole.saved.drugs else whole.saved.drugs[0]
        drugs = whole.saved.drugs if len(whole.saved.drugs) > 1 else ()
        state.view = replace(state.view, settings=whole.saved.settings, drug=drug, drugs=drugs)
    state.adopt_saved, state.fingerprint = False, whole.fingerprint
    if state.linked.pop(FINGERPRINT, [whole.fingerprint]) != [whole.fingerprint]:
        state.misfits.append("It was made with other files than these, so the results may differ.")
    _fit_names(state, whole.cohort)
    chosen, data = state.view.source, whole
    if chosen.lineages:
        job = state.jobs.start(
            (whole.cohort, chosen.lineages),
            "Filtering by lineage",
            chosen,
            lambda _: Data(whole.cohort.only_lineages(chosen.lineages)),
        )
        data = outcome(job)
    return Page(state.view, data, whole.cohort)


def _fit_names(state: Session, cohort: Cohort) -> None:
    """Drop the names that these data lack, saying so if they came from a link."""

    def known(names: Sequence[str], what: str, among: Sequence[str]) -> tuple[str, ...]:
        unknown = [name for name in names if name and name not in among]
        if state.linked:
            state.misfits += [f"These data have no {what} {name}." for name in unknown]
        return tuple(name for name in names if name and name not in unknown)

    view, drugs, genes = state.view, cohort.drugs, cohort.features
    first = next((d for d in _FIRST_DRUGS if d in drugs), None) or cohort.response.count().idxmax()
    drug = "".join(known([view.drug], "drug", drugs)) or str(first)
    if state.linked and view.drug not in ("", drug):
        state.misfits.append(f"{drug} is shown instead.")
    changes: dict[str, Any] = {
        "drug": drug,
        "versus": "".join(known([view.versus], "drug", drugs)),
        "drugs": known(view.drugs, "drug", drugs),
        "gene": "".join(known([view.gene], "gene", genes)),
        "centre": "".join(known([view.centre], "gene", genes)),
        "joint": known(view.joint, "gene", genes),
    }
    lineages = known(view.source.lineages, "lineage", cohort.lineages or ())
    state.view = replace(view, source=replace(view.source, lineages=lineages), **changes)
