"""The few features that boosting adds to every working model because they explain the response."""

import numpy as np

from nlnr.stats.compiled import Ints
from nlnr.stats.sample import Sample
from nlnr.stats.screening import correlations

# A feature with less of itself left than this is a copy of those already chosen.
_USED_UP = 1e-5


def stepwise_boost(sample: Sample, threshold: float, most: int) -> Ints:
    """Forward selection over all features, while the best one's |t| is above the threshold."""
    unit = sample.design.unit
    residual, basis = sample.y.copy(), np.empty((0, sample.design.n))
    fit, left = correlations(unit, residual), sample.testable.astype(float)
    chosen: list[int] = []
    while len(chosen) < most:
        gain = np.where(left > _USED_UP, fit**2 / np.maximum(left, _USED_UP), 0.0)
        best = int(gain.argmax())
        squares_after = residual @ residual - gain[best]
        dof = sample.free_rows - len(chosen) - 1
        if gain[best] * dof <= threshold**2 * max(squares_after, 1e-12):
            break
        chosen.append(best)
        direction = unit[best] - basis.T @ (basis @ unit[best])
        direction /= np.linalg.norm(direction)
        basis = np.vstack([basis, direction])
        overlap, explained = correlations(unit, direction), direction @ residual
        residual -= explained * direction
        fit -= explained * overlap
        left -= overlap**2
    return np.array(chosen, np.int64)
