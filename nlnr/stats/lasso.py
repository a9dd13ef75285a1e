"""Exact lassos over any number of features, without a p x p matrix.

Each problem is solved on a few candidates. One matrix product then checks the optimality
conditions of the whole batch over all features; whatever breaks them joins the candidates.
"""

import numpy as np

from nlnr.stats.compiled import (
    NONE,
    Floats,
    Ints,
    Mask,
    Matrix,
    add_scaled,
    copy_into,
    dot,
    holds,
    kernel,
)
from nlnr.stats.design import Design
from nlnr.stats.execution import Threads
from nlnr.stats.homotopy import BARRED, Chance, follow_path
from nlnr.stats.paths import Paths, Problems

# A feature this close to its bound is treated as past it, so float32 rounding decides nothing.
_SUSPECT = 1 - 1e-4
# Features this close may well break their bound once the solution moves.
_NEAR = 0.75


def solve_lassos(
    design: Design, responses: Floats, problems: Problems, candidates: Mask, threads: Threads
) -> Paths:
    """Solve for responses (b, n). `candidates` (b, p) holds a first guess and is extended."""
    paths = problems.empty_paths()
    residuals = np.empty((*problems.grids.shape, design.n), design.unit.dtype)
    pending = np.arange(len(responses))

    def solve(part: slice) -> None:
        _solve_on_candidates(
            design.unit, responses, pending[part], candidates, problems.barred, problems.held_out,
            problems.folds, problems.grids, problems.chance, paths, residuals,
        )  # fmt: skip

    while len(pending):
        threads.run(solve, len(pending), -(-len(pending) // threads.workers))
        to_check = np.concatenate([residuals[b, : paths.recorded[b]] for b in pending])
        products = design.correlate(to_check, threads)
        broken = _add_violators(products, pending, paths, candidates, 2 * problems.cap + 16)
        pending = pending[broken]
    return paths


@kernel
def _solve_on_candidates(
    unit: Matrix,
    responses: Floats,
    pending: Ints,
    candidates: Mask,
    barred: Ints,
    held_out: Ints,
    folds: Ints,
    grids: Floats,
    chance: Chance,
    paths: Paths,
    residuals: Matrix,
) -> None:
    p, n = unit.shape
    no_gram, listed = np.empty((0, 0)), np.empty(p, np.int64)
    weights, training, residual = np.empty(n), np.empty(n), np.empty(n)
    for b in pending:
        for feature in barred[b]:
            if feature != NONE:
                candidates[b, feature] = True
        m = 0
        for feature in range(p):
            if candidates[b, feature]:
                listed[m] = feature
                m += 1
        for i in range(n):
            weights[i] = folds[i] != held_out[b]
            training[i] = weights[i] * responses[b, i]
        state, correlation = np.zeros(m, np.int64), np.empty(m)
        for c in range(m):
            correlation[c] = dot(unit[listed[c]], training)
            if holds(barred[b], listed[c]):
                state[c] = BARRED
        members, coefs = paths.members[b], paths.coefs[b]
        paths.recorded[b], paths.unexplained[b] = follow_path(
            no_gram, unit, listed[:m], weights, correlation, dot(training, training), state,
            grids[b], chance, members, coefs, paths.penalties[b],
        )  # fmt: skip
        for g in range(paths.recorded[b]):
            copy_into(residual, responses[b])
            for a in range(members.shape[1]):
                if members[g, a] != NONE:
                    add_scaled(residual, -coefs[g, a], unit[members[g, a]])
            error = 0.0
            for i in range(n):
                error += (1 - weights[i]) * residual[i] ** 2
                # Scaled so that every feature's bound is one.
                residuals[b, g, i] = weights[i] * residual[i] / paths.penalties[b, g]
            paths.held_out_error[b, g] = error


@kernel
def _add_violators(
    products: Matrix, pending: Ints, paths: Paths, candidates: Mask, count: int
) -> Mask:
    broken = np.zeros(len(pending), np.bool_)
    row = 0
    for position, b in enumerate(pending):
        worst = products[row]
        for g in range(1, paths.recorded[b]):
            for feature in range(len(worst)):
                worst[feature] = max(abs(worst[feature]), abs(products[row + g, feature]))
        row += paths.recorded[b]
        nearest = strongest(worst, candidates[b], count, _NEAR)
        if len(nearest) and abs(worst[nearest[0]]) > _SUSPECT:
            broken[position] = True
            for feature in nearest:
                candidates[b, feature] = True
    return broken


@kernel
def strongest(scores: Matrix, skip: Mask, count: int, floor: float) -> Ints:
    """The up to `count` largest in size above `floor`, largest first, ties by position."""
    found, sizes, filled = np.empty(count, np.int64), np.empty(count), 0
    for feature in range(len(scores)):
        size = abs(scores[feature])
        if size > floor and not skip[feature]:
            filled = min(filled + 1, count)
            at = filled - 1
            while at > 0 and sizes[at - 1] < size:
                found[at], sizes[at] = found[at - 1], sizes[at - 1]
                at -= 1
            found[at], sizes[at] = feature, size
            if filled == count:
                floor = sizes[count - 1]
    return found[:filled]


@kernel
def mark_strongest(scores: Matrix, count: int, candidates: Mask) -> None:
    """Add each row's `count` strongest features to its candidates."""
    for b in range(len(scores)):
        for feature in strongest(scores[b], candidates[b], count, -1.0):
            candidates[b, feature] = True
