"""The size of the joint test on the paper's design, with its dense background."""

import numpy as np
import pandas as pd

import nlnr
from nlnr.analysis.shuffles import ALPHA
from nlnr.simulation.designs import coefficients, draw_features
from nlnr.stats.execution import Threads

_P, _RHO, _LABELED, _UNLABELED = 400, 0.6, 200, 6200
# Two neighbors of strong signals, two of each other, and one far from all.
_NULL = [5, 25, 60, 61, 130]
_METHODS = {"boosted": nlnr.BoostedNLNR, "nlnr": nlnr.NLNR, "dlasso": nlnr.DebiasedLasso}


def joint_size(replicates: int) -> pd.DataFrame:
    """How often five features that have no effect are rejected together at 0.05."""
    size = pd.DataFrame(Threads().map(_rejections, (), range(replicates))).mean()
    return pd.DataFrame({"size": size, "mc_error": np.sqrt(size * (1 - size) / replicates)})


def _rejections(replicate: int) -> dict[str, bool]:
    random = np.random.default_rng([2, replicate])
    x = draw_features(_P, _RHO, _LABELED + _UNLABELED, random).T
    beta = coefficients("estimation", "dense", _P)
    beta[_NULL] = 0
    y = x[:_LABELED] @ beta + random.standard_normal(_LABELED)
    return {
        name: method().fit(x[:_LABELED], y, x[_LABELED:], targets=_NULL).joint_test(_NULL).p_value
        <= ALPHA
        for name, method in _METHODS.items()
    }
