"""The arguments of an estimator's `fit`, checked and turned into plain arrays."""

from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_random_state, validate_data

from nlnr.stats.compiled import Floats, Ints, Matrix


def stack_unlabeled(estimator: Any, features: Matrix, unlabeled: ArrayLike | None) -> Matrix:
    """(p, n + N), the labeled rows first."""
    parts = [features.T]
    if unlabeled is not None:
        checked = validate_data(
            estimator, unlabeled, reset=False, dtype=features.dtype, ensure_min_samples=0
        )
        parts.append(checked.T)
    return np.ascontiguousarray(np.hstack(parts))


def covariate_matrix(covariates: ArrayLike | None, labeled: int, rows: int) -> Floats:
    if covariates is None:
        return np.empty((rows, 0))
    table = pd.DataFrame(covariates).infer_objects()
    if len(table) not in (labeled, rows):
        expected = labeled if labeled == rows else f"{labeled} or, with X_unlabeled, {rows}"
        raise ValueError(f"covariates has {len(table)} rows; expected {expected}")
    if not table.shape[1]:
        return np.empty((rows, 0))
    matrix: Floats = pd.get_dummies(table).to_numpy(float, na_value=np.nan)
    if len(bad := np.flatnonzero(table.isna().any(axis=1) | ~np.isfinite(matrix).all(axis=1))):
        raise ValueError(f"covariates is missing or infinite in row {bad[0]}; fill in or drop it")
    return matrix


def feature_positions(estimator: Any, features: Sequence[Hashable] | None) -> Ints:
    """Positions of features given by column name or position, or as a mask."""
    p = estimator.n_features_in_
    if features is None:
        return np.arange(p)
    wanted: list[Any] = [features] if isinstance(features, str | Integral) else list(features)
    if len(wanted) == p and all(isinstance(item, bool | np.bool_) for item in wanted):
        wanted = np.flatnonzero(np.array(wanted)).tolist()
    if not wanted:
        raise ValueError("name at least one feature")
    names = {name: k for k, name in enumerate(getattr(estimator, "feature_names_in_", ()))}
    positions = []
    for item in wanted:
        position = int(item) if isinstance(item, Integral) else names.get(item, -1)
        if not 0 <= position < p:
            raise ValueError(f"{item!r} is neither a column of X nor a position from 0 to {p - 1}")
        positions.append(position)
    return np.array(positions)


def seed_from(random_state: int | np.random.RandomState | None) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    return int(check_random_state(random_state).randint(2**31))
