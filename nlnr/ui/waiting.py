"""Showing a job's progress, and keeping one part's wait or fault from spoiling the page."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import streamlit as st

from data_loaders import InputError
from nlnr.ui import text
from nlnr.ui.jobs import Job
from nlnr.ui.session import session

# Quick work is waited for, so that its result appears without a progress bar flashing first.
_PATIENCE_SECONDS, _POLL_SECONDS, _SLOW_START_SECONDS = 2.5, 0.4, 5
_FIRST_TIME = (
    "The very first analysis on a computer also prepares its fast code. "
    "That takes about half a minute, and happens only once."
)
_has_fitted = threading.Event()


class NotReadyError(Exception):
    """The part of the page being drawn has said what it waits for, and can go no further."""


@contextmanager
def section() -> Iterator[None]:
    """Whatever stops this part of the page is put in words, and the rest is still drawn."""
    try:
        yield
    except NotReadyError:
        pass
    except InputError as error:
        text.callout(str(error), "error")
    except MemoryError:
        text.callout("There is not enough memory for this. Try fewer drugs or lineages.", "error")
    except Exception:
        logging.getLogger("nlnr").exception("Part of a page could not be drawn")
        text.callout(
            "Something went wrong here, through no fault of yours. Your data are untouched. "
            "The terminal that runs nlnr has the details.",
            "fault",
        )


def outcome(job: Job, fits: bool = False) -> Any:
    """The job's result. Until there is one, show its progress and leave the section.

    A job that `fits` a model may have to wait for the compiler.
    """
    state = session()
    if not job.wait(max(job.started + _PATIENCE_SECONDS - time.monotonic(), 0)):
        state.on_screen.add(job.number)
        _progress(job, fits and not _has_fitted.is_set())
        raise NotReadyError
    if job.cancelled:
        text.callout(f"{job.title}: cancelled.")
        st.button("Start again", on_click=state.jobs.forget, args=(lambda known: known is job,))
        raise NotReadyError
    if job.error is not None:
        raise job.error.with_traceback(None)
    if fits:
        _has_fitted.set()
    return job.result


def jobs_elsewhere() -> None:
    """Work that another page or view started, and that is still going."""
    state = session()
    for job in state.jobs.all():
        if job.running and job.number not in state.on_screen:
            _progress(job, False)


@st.fragment(run_every=_POLL_SECONDS)
def _progress(job: Job, may_compile: bool) -> None:
    if not job.running:
        st.rerun()
    stage, done, total = job.progress
    with st.container(border=True, gap="small"):
        text.paragraph(f"{job.title}…")
        st.progress(min(done / total, 1.0) if total else 0.0)
        count = f": {done:,} of {total:,}" if total > 1 else ""
        text.small(f"{stage or 'Starting'}{count}. You can look around meanwhile.")
        if may_compile and time.monotonic() - job.started > _SLOW_START_SECONDS:
            text.small(_FIRST_TIME)
        st.button("Cancel", key=f"cancel-{job.number}", on_click=job.cancel)
