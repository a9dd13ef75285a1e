"""Coverage and power for effects planted in real features."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import nlnr
from benchmarks.scorecard.contenders import Contender
from data_loaders import Cohort
from nlnr.analysis.shuffles import ALPHA
from nlnr.analysis.study import open_study

GENES, EFFECT, BACKGROUND, BACKGROUND_AND_NOISE = 6, 0.28, 0.3, 0.53


@dataclass(frozen=True)
class Planting:
    """`truth` has the drug, feature and effect, in reported units, of each planted gene."""

    cohort: Cohort
    truth: pd.DataFrame


def plant(cohort: Cohort, runs: int, dense: bool, within_lineage: bool) -> Planting:
    """Responses on the lines of each drug in turn.

    Effects are per standard deviation of a gene over those lines, or within their lineages.
    """
    responses, truth = {}, []
    with open_study(cohort, nlnr.Settings(lineage=within_lineage), None, None) as study:
        expression, units = np.array(cohort.kinds) == "expression", study.scale()
        for run in range(runs):
            random, name = np.random.default_rng([1, run]), f"planted {run:04}"
            rows = study.response(cohort.drugs[run % len(cohort.drugs)]).rows
            design = study.nodewise.design_of(rows)
            genes = np.flatnonzero(expression & design.usable)
            spread = design.length[genes] / np.sqrt(len(rows))
            x = cohort.values[np.ix_(rows, genes)] / spread
            chosen = random.choice(len(genes), GENES, replace=False)
            beta = random.standard_normal(len(genes))
            beta *= dense * np.sqrt(BACKGROUND / design.residual(x @ beta).var())
            beta[chosen] += EFFECT * random.choice([-1, 1], GENES)
            noise = random.normal(0, np.sqrt(BACKGROUND_AND_NOISE - dense * BACKGROUND), len(rows))
            responses[name] = pd.Series(x @ beta + noise, cohort.response.index[rows])
            effects = beta * units[genes] / spread
            truth += [(name, cohort.features[genes[k]], effects[k]) for k in chosen]
    response = pd.DataFrame(responses).reindex(cohort.response.index)
    columns = ["drug", "feature", "effect"]
    return Planting(replace(cohort, response=response), pd.DataFrame(truth, columns=columns))


def score(planting: Planting, contender: Contender) -> pd.DataFrame:
    """A planted gene is in the top 10 if its group is, and a hit is false if it is not planted."""
    table = contender.analyze(planting.cohort, planting.cohort.drugs)
    table = table.merge(planting.truth, how="left")
    table["planted"] = table["effect"].notna()
    intervals = pd.concat([table[table["planted"]], *_unscreened(planting, contender, table)])
    covered = intervals["effect"].between(intervals["ci_low"], intervals["ci_high"])
    hits, found = table[table["p_holm"] <= ALPHA], table[table["planted"]]
    count = len(planting.truth)
    columns = {
        "coverage": covered.groupby(intervals["method"].to_numpy()).mean(),
        "false share": 1 - hits.groupby("method")["planted"].mean(),
        "top 10": (found["group_rank"] <= 10).groupby(found["method"]).sum() / count,
        "top 10 alone": (found["rank"] <= 10).groupby(found["method"]).sum() / count,
        "Holm power": hits.groupby("method")["planted"].sum() / count,
        "runs": len(planting.cohort.drugs),
    }
    return pd.DataFrame(columns, index=table["method"].unique())


def _unscreened(
    planting: Planting, contender: Contender, table: pd.DataFrame
) -> list[pd.DataFrame]:
    """Intervals of the planted genes that screening left out, where the recipe has them."""
    if contender.settings is None or contender.settings.scope == "screened":
        return []
    truth = planting.truth.merge(
        table[["drug", "feature"]].drop_duplicates(), "left", indicator=True
    )
    return [
        nlnr.analyze(
            planting.cohort, [drug], contender.settings, features=missed["feature"]
        ).table.merge(planting.truth)
        for drug, missed in truth[truth["_merge"] == "left_only"].groupby("drug")
    ]
