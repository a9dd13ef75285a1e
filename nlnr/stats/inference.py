"""One response under one method: prepare once, then estimate any targets."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nlnr.stats.boosting import stepwise_boost
from nlnr.stats.compiled import NONE
from nlnr.stats.debiased import Debiasing, response_lasso
from nlnr.stats.design import COLLINEAR
from nlnr.stats.estimates import Estimates, empty_fits, finish
from nlnr.stats.execution import Threads, slices
from nlnr.stats.neighborhoods import MOST_LOOK_ALIKES, Nodes, Nodewise
from nlnr.stats.regression import NestedRegression
from nlnr.stats.sample import Sample, make_sample
from nlnr.stats.screening import screen

Method = Literal["boosted", "nlnr", "dlasso", "marginal"]
Boost = Literal["stepwise", "marginal"]
Errors = Literal["robust", "paper"]
Model = NestedRegression | Debiasing

MARGINAL_BOOST_SIZE = 1
_TARGETS_A_TASK = 128


@dataclass(frozen=True)
class InferenceOptions:
    """`penalty` is that of the response's lasso, on vectors of length one."""

    errors: Errors = "robust"
    saddlepoint: bool = True
    boost: Boost = "stepwise"
    boost_size: int | None = None
    boost_threshold: float | None = None
    sample_split: bool = False
    penalty: float | None = None
    seed: int = 0
    hc: float = 1.0


def prepare(method: Method, sample: Sample, nodewise: Nodewise, options: InferenceOptions) -> Model:
    """Do the part of a method that all targets share."""
    robust = options.errors == "robust"
    if method == "dlasso":
        coefs = response_lasso(sample, options.penalty, options.seed, nodewise.threads)
        return Debiasing(sample, coefs, nodewise.design.length, robust, options.saddlepoint)
    if method != "boosted":
        return NestedRegression(
            sample, np.empty(0, np.int64), None, robust, options.saddlepoint, options.hc
        )
    choosing, testing = (
        _split(sample, nodewise, options.seed) if options.sample_split else (sample, sample)
    )
    room = testing.free_rows // 3
    if options.boost == "marginal":
        size = min(MARGINAL_BOOST_SIZE if options.boost_size is None else options.boost_size, room)
        ranked = screen(choosing, size + nodewise.options.cap + MOST_LOOK_ALIKES + 1)
        return NestedRegression(testing, ranked, size, robust, options.saddlepoint, options.hc)
    most = math.isqrt(testing.design.n) if options.boost_size is None else options.boost_size
    threshold = options.boost_threshold or boost_threshold(int(choosing.testable.sum()))
    boost = stepwise_boost(choosing, threshold, min(most, room))
    return NestedRegression(testing, boost, None, robust, options.saddlepoint, options.hc)


def boost_threshold(features: int) -> float:
    """The |t| that the best of this many useless features reaches by chance."""
    return math.sqrt(2 * math.log(max(features, 8)))


def estimate(model: Model, nodes: Nodes, threads: Threads) -> Estimates:
    """Estimate each node's target. Those that cannot be estimated get an infinite error."""
    # A target that its neighbors reproduce has no coefficient of its own.
    possible = np.flatnonzero(
        model.sample.testable[nodes.targets] & (nodes.unexplained > 100 * COLLINEAR)
    )
    parts = [nodes.take(possible[part]) for part in slices(len(possible), _TARGETS_A_TASK)]
    fits, units = empty_fits(len(nodes.targets)), np.ones(len(nodes.targets))
    units[possible] = model.sample.slope_units(nodes.targets[possible])
    if parts:
        for column, pieces in zip(
            fits, zip(*threads.map(model.fit, (), parts), strict=True), strict=True
        ):
            column[possible] = np.concatenate(pieces)
    copies = np.where(fits.copy == NONE, nodes.left_out[:, 0], fits.copy)
    return finish(fits._replace(copy=copies), units)


def _split(sample: Sample, nodewise: Nodewise, seed: int) -> tuple[Sample, Sample]:
    """The paper's Algorithm 1: one half chooses the boost, the other is regressed."""
    order = np.random.default_rng(seed).permutation(sample.design.n)
    testing, choosing = (np.sort(half) for half in np.split(order, [len(order) // 2]))
    return (
        make_sample(nodewise, sample.rows[choosing], sample.response[choosing]),
        make_sample(nodewise, sample.rows[testing], sample.response[testing]),
    )
