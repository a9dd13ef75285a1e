"""Whether established biomarkers rank high. The list is model-labelled from the literature."""

import pandas as pd

from benchmarks.scorecard.contenders import Contender
from data_loaders import Cohort

KNOWN = {
    "17-AAG": ["NQO1"],
    "AEW541": ["IGF1R"],
    "AZD6244": ["BRAF.V600E_MUT", "NRAS_MUT"],
    "Erlotinib": ["EGFR"],
    "Irinotecan": ["SLFN11"],
    "Lapatinib": ["ERBB2"],
    "Nutlin-3": ["TP53_MUT", "MDM2"],
    "PD-0325901": ["NRAS_MUT", "SPRY2"],
    "PD-0332991": ["RB1_MUT"],
    "PF2341066": ["HGF"],
    "PLX4720": ["BRAF.V600E_MUT"],
    "Paclitaxel": ["ABCB1", "BCL2L1"],
    "Topotecan": ["SLFN11"],
}


def group_ranks(cohort: Cohort, contender: Contender) -> pd.DataFrame:
    """Pairs by methods: the rank of the feature's group; missing where it is not reported."""
    drugs = [drug for drug in KNOWN if drug in cohort.drugs]
    if not drugs:
        return pd.DataFrame()
    table = contender.analyze(cohort, drugs)
    members = table.assign(feature=table["group"].str.split("|")).explode("feature")
    ranks = members.pivot_table("group_rank", ["drug", "feature"], "method", "min", sort=False)
    return ranks.reindex([(drug, feature) for drug in drugs for feature in KNOWN[drug]])
