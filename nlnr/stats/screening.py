"""Sure independence screening (Fan and Lv 2008)."""

import numpy as np

from nlnr.stats.compiled import Floats, Ints, Matrix, dots
from nlnr.stats.sample import Sample


def screen(sample: Sample, keep: int | None = None) -> Ints:
    """Testable features by falling correlation with the response, given the covariates."""
    testable = np.flatnonzero(sample.testable)
    strength = abs(correlations(sample.design.unit, sample.y)[testable])
    return testable[np.argsort(-strength, kind="stable")[:keep]]


def correlations(unit: Matrix, vector: Floats) -> Floats:
    products = np.empty(len(unit))
    dots(unit, np.arange(len(unit)), vector, products)
    return products
