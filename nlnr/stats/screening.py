"""Sure independence screening (Fan and Lv 2008)."""

import numpy as np

from nlnr.stats.compiled import Floats, Ints, Matrix, dot, kernel
from nlnr.stats.sample import Sample


def screen(sample: Sample, keep: int | None = None) -> Ints:
    """Testable features by falling correlation with the response, given the covariates."""
    testable = np.flatnonzero(sample.testable)
    strength = abs(correlations(sample.design.unit, sample.y)[testable])
    return testable[np.argsort(-strength, kind="stable")[:keep]]


@kernel
def correlations(unit: Matrix, vector: Floats) -> Floats:
    products = np.empty(len(unit))
    for feature in range(len(unit)):
        products[feature] = dot(unit[feature], vector)
    return products
