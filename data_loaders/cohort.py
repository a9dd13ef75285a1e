"""Features, responses and lineages of the same cell lines, aligned."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_loaders.errors import InputError
from data_loaders.report import LoadReport, Note

Kind = Literal["expression", "mutation", "copy number"]
Direction = Literal["sensitive", "resistant", "unknown"]


@dataclass(frozen=True, eq=False)
class Cohort:
    """The data of one analysis. Loaders sort lines, features and drugs by name.

    Attributes:
        name: what to call the data on a page or in a report.
        lines: the cell lines that have features, with or without a response.
        features: unique names.
        kinds: one for each feature. Every kind but expression is coded 0 or 1.
        values: lines x features, finite float32, column-major so that a feature is contiguous.
        response: lines x drugs, NaN where nothing was measured.
        lineages: one for each line, or None when they are not known.
        measure: the response's name and unit, as on an axis.
        higher_is: whether a higher response means more sensitive or more resistant.
    """

    name: str
    lines: tuple[str, ...]
    features: tuple[str, ...]
    kinds: tuple[Kind, ...]
    values: NDArray[np.float32]
    response: pd.DataFrame
    lineages: tuple[str, ...] | None = None
    measure: str = "response"
    higher_is: Direction = "unknown"
    simulated: bool = False
    report: LoadReport = field(default_factory=LoadReport)

    @property
    def drugs(self) -> tuple[str, ...]:
        return tuple(self.response.columns)

    def only_lineages(self, lineages: Iterable[str]) -> "Cohort":
        """Return the cohort of the lines in these lineages."""
        wanted = set(lineages)
        known = self.lineages or ()
        if unknown := sorted(wanted - set(known)):
            raise InputError(
                f"{self.name} has no lineage {unknown[0]!r}. "
                f"Choose from: {', '.join(sorted(set(known))) or 'none (add an annotation file)'}."
            )
        rows = [row for row, lineage in enumerate(known) if lineage in wanted]
        note = Note("dropped", f"Kept the {len(rows)} lines of {', '.join(sorted(wanted))}.")
        return replace(
            self,
            lines=tuple(self.lines[row] for row in rows),
            values=np.asfortranarray(self.values[rows]),
            response=self.response.iloc[rows],
            lineages=tuple(known[row] for row in rows),
            report=replace(
                self.report, notes=(*self.report.notes, note), only_lineages=tuple(sorted(wanted))
            ),
        )

    def __repr__(self) -> str:
        return (
            f"<Cohort {self.name!r}: {len(self.lines)} lines, {len(self.features)} features, "
            f"{len(self.drugs)} drugs>"
        )
