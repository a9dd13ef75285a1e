"""nlnr beside hidimstat, scikit-learn and celer, warm, on 330 lines x 500 features."""

import sys
import warnings

import numpy as np

import nlnr
from benchmarks.peer_lassos import our_coefficients, solve_nodes, standardised
from benchmarks.scorecard.contenders import desparsified_lasso
from benchmarks.targets import Target, report
from benchmarks.timing import side_by_side
from nlnr.stats.compiled import Floats
from nlnr.stats.execution import Threads
from nlnr.stats.graph import Graph, Work
from nlnr.stats.neighborhoods import GraphOptions, Nodes, Nodewise

LINES, FEATURES, PENALTY, ROUNDS, JOBS = 330, 500, 0.1, 5, 2


def estimators(x: Floats, y: Floats) -> list[Target]:
    """Ours also cross-validate every node, which hidimstat does not."""
    times = side_by_side(
        {
            "hidimstat": lambda: desparsified_lasso().fit_importance(x, y),
            "DebiasedLasso": lambda: nlnr.DebiasedLasso(n_jobs=JOBS).fit(x, y).summary(),
            "BoostedNLNR": lambda: nlnr.BoostedNLNR(n_jobs=JOBS).fit(x, y).summary(),
        },
        ROUNDS,
    )
    _print("Estimates and intervals for every feature", times)
    theirs = times.pop("hidimstat")
    return [Target(f"{name}, times faster", theirs / ours, 10) for name, ours in times.items()]


def nodewise_fits(x: Floats) -> list[Target]:
    def fit() -> Nodes:
        threads, options = Threads(JOBS), GraphOptions(LINES // 3, penalty=PENALTY)
        nodewise = Nodewise(x.T, np.empty((LINES, 0)), options, threads)
        return Graph(nodewise).nodes(np.arange(FEATURES), Work(threads))

    nodes = fit()
    times = side_by_side(
        {
            "scikit-learn": lambda: solve_nodes("scikit-learn", x, nodes, with_gram=True),
            "celer": lambda: solve_nodes("celer", x, nodes),
            "nlnr": fit,
        },
        ROUNDS,
    )
    _print(f"{FEATURES} nodewise lassos at the penalty {PENALTY}", times)
    gap = abs(our_coefficients(nodes, FEATURES) - solve_nodes("scikit-learn", x, nodes, True))
    ours = times.pop("nlnr")
    return [
        Target("Nodewise fits, times faster", min(times.values()) / ours, 10),
        Target("Their largest difference from scikit-learn", gap.max(), most=0.01),
    ]


def _print(title: str, times: dict[str, float]) -> None:
    print(title, *(f"  {name:<14}{time:8.3f} s" for name, time in times.items()), sep="\n")


def main() -> int:
    warnings.simplefilter("ignore")
    genes = nlnr.simulated_cohort(LINES, FEATURES, 2, 1).values[:, :FEATURES].T.astype(float)
    genes -= genes.mean(axis=1, keepdims=True)
    x = standardised(genes / np.linalg.norm(genes, axis=1, keepdims=True)).astype(float)
    y = x[:, :250:50] @ np.full(5, 0.4) + np.random.default_rng(0).standard_normal(LINES)
    return report(estimators(x, y) + nodewise_fits(x))


if __name__ == "__main__":
    sys.exit(main())
