"""The nested regression: least squares of the response on a target and its working set."""

from dataclasses import dataclass

import numpy as np

from nlnr.stats.compiled import (
    NONE,
    Floats,
    Ints,
    Matrix,
    add_scaled,
    copy_into,
    dot,
    holds,
    kernel,
)
from nlnr.stats.design import COLLINEAR
from nlnr.stats.estimates import PERFECT_FIT, Fits, empty_fits
from nlnr.stats.neighborhoods import IDENTICAL, Nodes
from nlnr.stats.saddlepoint import SADDLEPOINT_FROM, saddlepoint_log_p
from nlnr.stats.sample import Sample


@dataclass(frozen=True)
class NestedRegression:
    """NLNR; with a boost, boosted NLNR; with neither boost nor neighbors, the marginal test.

    Attributes:
        boost: features to add to each working set, best first.
        boost_size: if set, each target takes only this many, from outside its neighborhood.
        robust: HC2 errors, never below the classical ones, with Student's t. Otherwise HC0
            errors with the normal.
    """

    sample: Sample
    boost: Ints
    boost_size: int | None
    robust: bool
    saddlepoint: bool
    hc: float = 1.0

    def working_sets(self, nodes: Nodes) -> tuple[Ints, Ints]:
        """What each target is adjusted for: its boost and its neighbors, padded with NONE."""
        # A graph is shared by responses with few lines and many; few lines carry fewer neighbors.
        neighbors = nodes.members[:, : self.sample.free_rows // 3]
        neighbors = np.where(self.sample.testable[neighbors], neighbors, NONE)
        taken = np.column_stack([nodes.targets, nodes.left_out])
        if self.boost_size is not None:
            taken = np.column_stack([taken, neighbors])
        free = (self.boost[:, None] != taken[:, None, :]).all(axis=2)
        if self.boost_size is not None:
            free &= free.cumsum(axis=1) <= self.boost_size
        return np.where(free, self.boost, NONE), neighbors

    def fit(self, nodes: Nodes) -> Fits:
        design, fits = self.sample.design, empty_fits(len(nodes.targets))
        boosts, neighbors = self.working_sets(nodes)
        _regress(
            design.unit, self.sample.y, (design.basis**2).sum(axis=0), self.sample.free_rows,
            design.strata, nodes.targets, np.column_stack([boosts, neighbors]), boosts.shape[1],
            self.robust, self.saddlepoint, fits, self.hc
        )  # fmt: skip
        return fits


@kernel
def _regress(
    unit: Matrix,
    y: Floats,
    base_leverage: Floats,
    free_rows: int,
    strata: Ints,
    targets: Ints,
    adjusters: Ints,
    boosts: int,
    robust: bool,
    saddlepoint: bool,
    fits: Fits,
    hc: float,
) -> None:
    """Gram-Schmidt on each row of `adjusters`, whose first `boosts` columns are the boost."""
    n = len(y)
    basis = np.empty((adjusters.shape[1], n))
    x, residual, noise, leverage = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for b, target in enumerate(targets):
        copy_into(x, unit[target])
        copy_into(residual, y)
        copy_into(noise, y)
        copy_into(leverage, base_leverage)
        size = 0
        for column, feature in enumerate(adjusters[b]):
            if feature == NONE or holds(adjusters[b, :column], feature):
                continue
            q = basis[size]
            copy_into(q, unit[feature])
            if abs(dot(unit[target], q)) >= IDENTICAL:
                fits.copy[b] = feature
                continue
            for earlier in range(size):
                add_scaled(q, -dot(basis[earlier], q), basis[earlier])
            left = dot(q, q)
            if left <= COLLINEAR:
                continue
            scale = 1 / np.sqrt(left)
            along_x, along_y = dot(q, x) * scale, dot(q, residual) * scale
            for i in range(n):
                q[i] *= scale
                x[i] -= along_x * q[i]
                residual[i] -= along_y * q[i]
                leverage[i] += q[i] ** 2
            size += 1
            if column < boosts:
                copy_into(noise, residual)
        information = dot(x, x)
        if information <= COLLINEAR:
            continue

        score, dof = dot(x, residual), free_rows - size - 1
        estimate, squares, meat = score / information, 0.0, 0.0
        for i in range(n):
            error = residual[i] - estimate * x[i]
            room = max(1 - leverage[i] - x[i] ** 2 / information, COLLINEAR) if robust else 1.0
            squares += error**2
            meat += (x[i] * error) ** 2 / (room if hc == 1 else room * room)
        variance = max(meat / information, PERFECT_FIT) / information
        if robust:
            variance = max(variance, squares / dof / information)
            if hc == 0:
                variance = squares / dof / information
            fits.dof[b] = dof
        fits.estimate[b], fits.std_error[b] = estimate, np.sqrt(variance)
        if saddlepoint and estimate**2 > SADDLEPOINT_FROM**2 * variance:
            # Projecting out many neighbors makes residuals look more normal than the noise is,
            # so the shape comes from before that, and only the size from after.
            null_variance = dot(residual, residual) / (dof + 1)
            rescale = np.sqrt(dot(noise, noise) / (n * null_variance))
            fits.tail[b] = saddlepoint_log_p(score * rescale, x, noise, strata)
