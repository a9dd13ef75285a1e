"""The rows that have a response, ready for inference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nlnr.stats.compiled import NONE, Floats, Ints, Mask
from nlnr.stats.design import COLLINEAR, Design
from nlnr.stats.neighborhoods import Nodewise
from nlnr.stats.obstacles import find_obstacles

# One more is needed for each covariate.
FEWEST_ROWS = 10


class NotEstimable(ValueError):
    """The data cannot answer the question. The message says why."""


@dataclass(frozen=True)
class Sample:
    """Attributes:
    rows: which of the graph's rows these are.
    response: as given.
    y: the response with the covariates projected out, of length one; it was `y_length` long.
    """

    design: Design
    rows: Ints
    response: Floats
    y: Floats
    y_length: float

    @property
    def free_rows(self) -> int:
        return self.design.n - len(self.design.basis)

    @property
    def testable(self) -> Mask:
        return self.design.usable

    def stand_ins(self, features: Ints) -> Ints:
        """The testable feature that equals each one in these rows, or NONE."""
        present = (features != NONE) & (self.design.length[features] != 0)
        return np.where(present, self.design.original[features], NONE)

    def slope_units(self, features: Ints) -> Floats:
        """What turns a coefficient on vectors of length one into one in the data's units."""
        return self.y_length / self.design.length[features]

    def require_testable(self, features: Ints, names: Sequence[object], min_carriers: int) -> None:
        if len(untestable := features[~self.testable[features]]):
            reason = find_obstacles(self.design, untestable, min_carriers).describe(
                names, min_carriers
            )[0]
            raise NotEstimable(f"{names[untestable[0]]} cannot be tested: {reason}")


def make_sample(nodewise: Nodewise, rows: Ints, response: Floats) -> Sample:
    """`response` belongs to these rows of the graph's data."""
    if len(rows) < FEWEST_ROWS:
        raise NotEstimable(
            f"too few lines: {len(rows)} sample(s) have a response, and at least "
            f"{FEWEST_ROWS} are needed"
        )
    design = nodewise.design_of(rows)
    if design.n < (needed := FEWEST_ROWS + len(design.basis) - 1):
        raise NotEstimable(
            f"too few lines: {design.n} have a response, and with lineage or other covariates at "
            f"least {needed} are needed"
        )
    if np.ptp(response) == 0:
        raise NotEstimable("the response is the same in every line")
    left = design.residual(response)
    length = float(np.linalg.norm(left))
    if length**2 <= COLLINEAR * len(response) * response.var():
        raise NotEstimable("the response is fully explained by lineage or the other covariates")
    return Sample(design, rows, response, left / length, length)
