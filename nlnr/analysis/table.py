"""Findings as the rows of the result table."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_loaders import Cohort
from nlnr.analysis.pipeline import Findings
from nlnr.analysis.settings import Settings
from nlnr.stats.compiled import NONE, Floats
from nlnr.stats.estimates import intervals
from nlnr.stats.group_tests import GroupTests
from nlnr.stats.obstacles import copy_note

_SUBJECT = {"expression": "higher expression", "mutation": "mutant", "copy number": "altered"}
# What a negative and a positive estimate mean.
_OUTCOME = {
    "sensitive": ("less sensitive", "more sensitive"),
    "resistant": ("more sensitive", "less sensitive"),
    "unknown": ("lower response", "higher response"),
}
_SHARED = "collinear with its look-alikes; the estimate is not adjusted for them"
_FROM_GROUP = ("estimate", "std_error", "ci_low", "ci_high", "p_value", "log10_p_value", "dof")

COLUMNS = (
    "drug", "method", "feature", "kind", "rank", "estimate", "std_error", "ci_low", "ci_high",
    "statistic", "p_value", "p_holm", "q_value", "group", "group_rank", "group_p_value",
    "group_p_holm", "direction", "n", "carriers", "tests", "log10_p_value", "dof", "note",
    "group_lead", "group_estimate", "group_std_error", "group_ci_low", "group_ci_high",
    "group_log10_p_value", "group_dof", "group_direction",
)  # fmt: skip


class TableMaker:
    """Names the features of one cohort. `scale` (p,) takes estimates to their reported units."""

    def __init__(self, cohort: Cohort, scale: Floats, settings: Settings) -> None:
        self._scale, self._settings = scale, settings
        self._cohort = cohort
        self._names = np.array(cohort.features, object)
        self._kinds = np.array(cohort.kinds, object)
        outcomes = _OUTCOME[cohort.higher_is]
        phrases = {kind: [f"{text}, {end}" for end in outcomes] for kind, text in _SUBJECT.items()}
        self._directions = np.array([phrases[kind] for kind in cohort.kinds], object)

    def rows(self, drug: str, method: str, found: Findings) -> pd.DataFrame:
        """Ordered by group and then by rank, so that look-alikes do not bury each other."""
        features, groups, of = found.features, found.groups, found.groups.of_target
        own = found.own.columns(found.tests, self._settings.confidence, self._scale[features])
        lead = groups.estimates.columns(
            found.tests, self._settings.confidence, self._scale[groups.lead]
        )
        rank = np.argsort(np.lexsort((-abs(own["statistic"]), found.own.log_p))) + 1
        copies = found.skipped.copies()
        group_names = self._group_names(groups, copies if self._settings.groups else {})
        notes = np.full(len(features), "", object)
        for row in np.flatnonzero(np.isin(features, list(copies))):
            notes[row] = copy_note(self._names[copies[features[row]]].tolist())
        notes[found.shared] = _SHARED
        columns: dict[str, Any] = {
            **own,
            **{f"group_{name}": lead[name][of] for name in _FROM_GROUP},
            "feature": self._names[features],
            "kind": self._kinds[features],
            "rank": rank,
            "group": group_names[of],
            "group_rank": of + 1,
            "group_p_holm": groups.p_holm(found.tests)[of],
            "group_lead": self._names[groups.lead][of],
            "direction": self._directions[features, (own["estimate"] > 0) * 1],
            "group_direction": self._directions[groups.lead, (lead["estimate"] > 0) * 1][of],
            "carriers": pd.arrays.IntegerArray(
                found.carriers, self._kinds[features] == "expression"
            ),
            "note": notes,
        }
        order = np.lexsort((rank, of))
        same = {"drug": drug, "method": method, "n": found.n, "tests": found.tests}
        return pd.DataFrame({k: v[order] for k, v in columns.items()} | same)[list(COLUMNS)]

    def skipped(self, drug: str, by_method: list[Findings]) -> pd.DataFrame:
        reasons = {
            feature: reason
            for found in by_method
            for feature, reason in zip(
                found.skipped.features.tolist(),
                found.skipped.describe(self._cohort.features, self._settings.min_carriers),
                strict=True,
            )
        }
        features = sorted(reasons)
        columns = {"feature": self._names[features], "reason": [reasons[k] for k in features]}
        return pd.DataFrame({"drug": drug, **columns}, dtype="str")

    def _group_names(self, groups: GroupTests, copies: dict[int, list[int]]) -> NDArray[Any]:
        names = self._names[groups.lead]
        larger = (groups.members[:, 1] != NONE) | np.isin(groups.lead, list(copies))
        for group, padded in zip(
            np.flatnonzero(larger), groups.members[larger].tolist(), strict=True
        ):
            members = {
                k for member in padded if member != NONE for k in (member, *copies.get(member, ()))
            }
            names[group] = "|".join(self._names[sorted(members)])
        return names


def with_intervals(table: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """The table with its intervals at another confidence level."""
    changed = {}
    for prefix in ("", "group_"):
        names = ("estimate", "std_error", "dof", "log10_p_value")
        estimate, std_error, dof, log10_p = (table[prefix + name].to_numpy() for name in names)
        bounds = intervals(estimate, std_error, dof, log10_p * np.log(10), confidence)
        changed[f"{prefix}ci_low"], changed[f"{prefix}ci_high"] = bounds
    return table.assign(**changed)
