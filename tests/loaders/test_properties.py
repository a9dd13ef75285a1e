"""What must hold for any cohort, however it is saved or damaged."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from data_loaders import InputError
from tests.loaders.forms import LINES, forms, random_tables, save
from tests.loaders.reading import assert_same

ROLES = {"expression": "Gene", "mutations": "Gene", "response": "Drug"}
JUNK = [*(bytes([byte]) for byte in b'\0\n\r\t ,;"#>-\xff'), b"", b"NA", b"inf", b"1e999", b"\n\n"]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


@seeded(80)
@given(seed=st.integers(0, 1000), chosen=st.tuples(forms, forms, forms))
def test_saving_and_reading_back_changes_nothing(load, seed, chosen):
    expression, calls, responses = tables = random_tables(seed)
    cohort = load(*map(save, tables, ROLES.values(), chosen))
    expected = expression.join(calls).sort_index(axis=1)
    assert (cohort.lines, cohort.features) == (tuple(LINES), tuple(expected.columns))
    np.testing.assert_array_equal(cohort.values, expected.to_numpy(np.float32))
    pd.testing.assert_frame_equal(cohort.response, responses, check_exact=True)


@seeded(200)
@given(
    role=st.sampled_from(["expression", "mutations", "response", "annotations"]),
    form=forms,
    edits=st.lists(
        st.tuples(st.integers(0, 10**4), st.sampled_from([0, 1, 5, 10**6]), st.sampled_from(JUNK)),
        min_size=1,
        max_size=3,
    ),
)
def test_damage_gives_our_error_or_a_sound_cohort(load, role, form, edits):
    tables = dict(zip(ROLES, random_tables(0), strict=True))
    files = {name: table.to_csv().encode() for name, table in tables.items()}
    data = bytearray(save(tables.get(role, tables["response"]), ROLES.get(role, "Tissue"), form))
    for place, length, junk in edits:
        start = place % (len(data) + 1)
        data[start : start + length] = junk
    with suppress(InputError):
        cohort = load(**files | {role: bytes(data)})
        assert cohort.values.shape == (len(cohort.lines), len(set(cohort.features)))
        assert np.isfinite(cohort.values).all()
        assert not np.isinf(cohort.response).any(axis=None)


@pytest.mark.parametrize("seed", range(5))
def test_order_changes_no_bit_even_with_repeats_and_gaps(load, seed):
    rng = np.random.default_rng(seed)
    lines, genes = rng.choice(LINES[:6], 40), rng.choice(["A", "B", "C", "D"], 30)
    expression = pd.DataFrame(rng.lognormal(3, 2, (40, 30)), lines, genes)
    expression = expression.mask(rng.random(expression.shape) < 0.3)
    expression.loc[lines == lines[0], "A"] = np.nan
    responses = pd.DataFrame({"line": lines, "drug": "X", "AUC": rng.normal(size=40)})
    first = load(expression.to_csv(), response=responses.to_csv(index=False))
    shuffled = expression.iloc[rng.permutation(40), rng.permutation(30)]
    second = load(shuffled.T.to_csv(), response=responses[::-1].to_csv(index=False))
    assert_same(first, second)
    assert first.report.notes == second.report.notes
