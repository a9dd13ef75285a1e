"""What the paper measures over replicates, each with its Monte Carlo error."""

import numpy as np

from nlnr.stats.compiled import Floats

Measured = tuple[float, float]


def mean(values: Floats) -> Measured:
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))


def bias(errors: Floats) -> Measured:
    """The mean absolute bias over the columns of errors (replicates, signals).

    Chance alone makes it about 0.8 sqrt(MSE / replicates), even for an unbiased estimator.
    """
    return mean((errors * np.sign(errors.mean(axis=0))).mean(axis=1))


def ratio(numerators: Floats, denominators: Floats) -> Measured:
    """A ratio of totals, with its error by the delta method; 0 when there is nothing to count."""
    if not denominators.any():
        return 0.0, 0.0
    value = numerators.sum() / denominators.sum()
    return float(value), mean((numerators - value * denominators) / denominators.mean())[1]


def estimation_metrics(errors: Floats, covered: Floats | None) -> dict[str, Measured]:
    metrics = {"bias": bias(errors), "mse": mean((errors**2).mean(axis=1))}
    return metrics if covered is None else metrics | {"coverage": mean(covered.mean(axis=1))}


def selection_metrics(found: Floats, false: Floats, strong: int) -> dict[str, Measured]:
    """From each replicate's counts of strong and of other features selected."""
    return {
        "inclusion": mean(1.0 * (found == strong)),
        "exact_recovery": mean(1.0 * ((found == strong) & (false == 0))),
        "fsr": ratio(false, found + false),
        "nsr": mean(1 - found / strong),
    }
