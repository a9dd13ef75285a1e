"""Estimates with their errors, and the p-values and intervals that follow from them."""

from typing import Any, NamedTuple, cast

import numpy as np
from scipy import special

from nlnr.stats.compiled import Floats, Ints, Mask
from nlnr.stats.multiplicity import benjamini_hochberg, holm_sidak

# Stands for the normal reference where degrees of freedom are asked for, and keeps tables finite.
NORMAL_DOF = 1e9
# The smallest p-value that is written out; the log scale goes on below it.
SMALLEST_P = 1e-300
# Keeps the statistic of a perfect fit finite, as a share of the response's squared length.
PERFECT_FIT = 1e-24


class Fits(NamedTuple):
    """What a kernel finds for b targets, on vectors of length one.

    tail: the saddlepoint's log p-value, or minus infinity where there is none.
    """

    estimate: Floats
    std_error: Floats
    dof: Floats
    tail: Floats


def empty_fits(count: int) -> Fits:
    """Fits that say nothing, which is how a target that cannot be estimated stays."""
    endless, dof = np.full(count, np.inf), np.full(count, NORMAL_DOF)
    return Fits(np.zeros(count), endless, dof, -endless)


class Estimates(NamedTuple):
    """In the data's units. An infinite error marks a target that could not be estimated."""

    estimate: Floats
    std_error: Floats
    dof: Floats
    log_p: Floats

    @property
    def estimated(self) -> Mask:
        return np.isfinite(self.std_error)

    def take(self, rows: Ints | Mask) -> "Estimates":
        return Estimates(*(cast(Any, column[rows]) for column in self))

    def columns(
        self, tests: int, confidence: float, scale: Floats | float = 1.0
    ) -> dict[str, Floats]:
        """The columns of a result table, with estimates and errors multiplied by `scale`."""
        estimate, std_error = self.estimate * scale, self.std_error * scale
        low, high = intervals(estimate, std_error, self.dof, self.log_p, confidence)
        p = p_values(self.log_p)
        return {
            "estimate": estimate,
            "std_error": std_error,
            "ci_low": low,
            "ci_high": high,
            "statistic": estimate / std_error,
            "p_value": p,
            "p_holm": holm_sidak(p, tests),
            "q_value": benjamini_hochberg(p, tests),
            "log10_p_value": self.log_p / np.log(10),
            "dof": self.dof,
        }


def finish(fits: Fits, units: Floats) -> Estimates:
    """The p-value is the saddlepoint's where there is one, and otherwise the Wald test's."""
    wald = wald_log_p(fits.estimate / fits.std_error, fits.dof)
    log_p = np.where(np.isfinite(fits.tail), fits.tail, wald)
    return Estimates(fits.estimate * units, fits.std_error * units, fits.dof, log_p)


def wald_log_p(statistic: Floats, dof: Floats) -> Floats:
    """Log two-sided p-values from Student's t, or from the normal."""
    size, student = abs(statistic), dof < NORMAL_DOF
    log_p: Floats = np.log(2) + special.log_ndtr(-size)
    p = 2 * special.stdtr(dof[student], -size[student])
    log_p[student] = np.log(np.maximum(p, SMALLEST_P))
    far = np.flatnonzero(student)[p <= SMALLEST_P]
    # The incomplete beta function as a hypergeometric series, whose factors do not underflow.
    a, x = dof[far] / 2, dof[far] / (dof[far] + size[far] ** 2)
    series = special.hyp2f1(a + 0.5, 1, a + 1, x)
    log_p[far] = a * np.log(x) + np.log1p(-x) / 2 + np.log(series / a) - special.betaln(a, 0.5)
    return np.minimum(log_p, 0.0)


def p_values(log_p: Floats) -> Floats:
    return np.maximum(np.exp(log_p), SMALLEST_P)


def intervals(
    estimate: Floats, std_error: Floats, dof: Floats, log_p: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Wald intervals. Where one disagrees with its p-value about zero, that sets the near end."""
    require_confidence(confidence)
    size, quantile = abs(estimate), -special.stdtrit(dof, (1 - confidence) / 2)
    far = quantile * std_error
    near, rejected = far.copy(), log_p < np.log1p(-confidence)
    off = rejected != (far < size)
    implied = -special.stdtrit(dof[off], np.clip(np.exp(log_p[off]), 1e-30, 0.99) / 2)
    near[off] = size[off] * quantile[off] / implied
    far = np.maximum(far, near)
    return estimate - np.where(estimate > 0, near, far), estimate + np.where(
        estimate > 0, far, near
    )


def require_confidence(confidence: float) -> None:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.95; got {confidence}")
