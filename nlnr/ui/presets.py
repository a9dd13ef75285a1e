"""Switching between the presets, and checking several in one job."""

from collections.abc import Sequence
from typing import Any

from data_loaders import Cohort
from nlnr.analysis.settings import Settings
from nlnr.analysis.shuffles import ShuffleCheck, check
from nlnr.stats.execution import Progress

_KEPT = ("methods", "screen", "confidence", "seed")


def with_preset(settings: Settings, preset: Any) -> Settings:
    """Another preset's own ingredients, with the choices that are no part of a preset."""
    if settings.preset == preset:
        return settings
    return Settings(preset=preset, **{name: getattr(settings, name) for name in _KEPT})


def check_each(
    cohort: Cohort, drug: str, settings: Sequence[Settings], shuffles: int, progress: Progress
) -> list[ShuffleCheck]:
    def one(chosen: Settings) -> ShuffleCheck:
        def told(stage: str, done: int, total: int) -> None:
            progress(f"{stage} ({chosen.preset} preset)", done, total)

        return check(cohort, drug, chosen, shuffles=shuffles, progress=told)

    return [one(chosen) for chosen in settings]
