"""The recipes that are scored. Each turns a cohort into a table of results."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from hidimstat import DesparsifiedLasso
from sklearn.linear_model import Lasso

import nlnr
from data_loaders import Cohort
from nlnr.stats.multiplicity import holm_sidak

EVERY_METHOD = nlnr.Settings(methods=("boosted", "nlnr", "dlasso", "marginal"))


@dataclass(frozen=True)
class Contender:
    """Without settings, it is hidimstat after screening. A slow one gets fewer runs."""

    settings: nlnr.Settings | None
    slow: bool = False

    def analyze(self, cohort: Cohort, drugs: Sequence[str]) -> pd.DataFrame:
        if self.settings is None:
            return pd.concat([_hidimstat(cohort, drug) for drug in drugs], ignore_index=True)
        return nlnr.analyze(cohort, drugs, self.settings).table

    @property
    def adjusts_for_lineage(self) -> bool:
        return self.settings is not None and self.settings.lineage


CONTENDERS = {
    "default": Contender(EVERY_METHOD),
    "cv-graph": Contender(replace(EVERY_METHOD, methods=("boosted", "nlnr"), tuning="cv")),
    "paper": Contender(nlnr.Settings(methods=EVERY_METHOD.methods, preset="paper"), slow=True),
    "hidimstat": Contender(None, slow=True),
}


def desparsified_lasso() -> DesparsifiedLasso:
    """Left to itself, its nodewise penalty stays at 1 and it adjusts for nothing."""
    return DesparsifiedLasso(model_x=Lasso(alpha=0.1), n_jobs=2, random_state=0)


def _hidimstat(cohort: Cohort, drug: str, keep: int = 500) -> pd.DataFrame:
    y = cohort.response[drug].to_numpy(float)
    x, y = cohort.values[np.isfinite(y)].astype(float), y[np.isfinite(y)]
    varying = np.flatnonzero(np.ptp(x, axis=0) > 0)
    spread = x[:, varying].std(axis=0)
    standard = (x[:, varying] - x[:, varying].mean(axis=0)) / spread
    kept = np.argsort(-abs(standard.T @ y))[:keep]
    model = desparsified_lasso()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model.fit_importance(standard[:, kept], y)
    to_reported_units = cohort.values[:, varying[kept]].std(axis=0, ddof=1) / spread[kept]
    names = np.array(cohort.features)[varying[kept]]
    p_holm, rank = holm_sidak(model.pvalues_, len(kept)), model.pvalues_.argsort().argsort() + 1
    columns = {
        "feature": names,
        "ci_low": model.confidence_bound_min_ * to_reported_units,
        "ci_high": model.confidence_bound_max_ * to_reported_units,
        "rank": rank,
        "p_holm": p_holm,
        "group": names,
        "group_rank": rank,
        "group_p_holm": p_holm,
    }
    return pd.DataFrame({"drug": drug, "method": "dlasso", **columns})
