"""Table 1 of Cheng and Lin (2010), on first births in the USA."""

import runpy

import numpy as np
import pytest

from comfert.cohort.method import Request
from comfert.cohort.methods import ask, find_method

from ..conftest import ROOT

with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(ROOT / "benchmarks")
    SCRIPT = runpy.run_path(str(ROOT / "benchmarks/cheng_lin.py"))
PRINTED = SCRIPT["PRINTED"]
RIVALS = [row for row in PRINTED.index if not row.startswith("APC")]


@pytest.fixture(scope="module")
def usa(shared):
    return SCRIPT["first_births"](shared / "data/rates/USA_ASFRstand_BO.txt")


@pytest.fixture(scope="module")
def errors(usa):
    return {row: SCRIPT["errors"](usa, row) for row in PRINTED.index}


@pytest.mark.parametrize("row", PRINTED.index)
def test_the_schedule_error_is_near_the_printed_one(errors, row):
    samples = {"Evans-35": 30, "Evans-30": 35, "Lee-Carter": 35}.get(row, 40)
    assert errors[row].count().eq(samples).all()
    within = 0.20 if row == "Evans-30" else 0.15  # see docs/cheng-lin.md
    assert errors[row].Schedule.mean() == pytest.approx(PRINTED.Schedule[row], rel=within)


@pytest.mark.parametrize("rival", RIVALS)
def test_apc_kp_is_ahead_on_all_samples_and_on_the_rivals_own(errors, rival):
    ours, theirs = errors["APC-KP"].Schedule, errors[rival].Schedule
    assert max(ours.mean(), ours[theirs.index].mean()) < theirs.mean()


def test_the_moments_and_quartiles_of_the_naive_method_are_the_printed_ones(errors):
    np.testing.assert_allclose(errors["Naive"].mean(), PRINTED.loc["Naive"], rtol=0.1)


def test_the_truth_leaves_no_error_in_the_level(errors):
    assert errors["APC-TRUE"].CTFR.max() < 1e-6


def test_the_directions_of_the_worked_example(usa):
    request = Request(usa.between(1930, 1954), np.array([1908, 1930]), (), {"flat_after": 10})
    directions = ask(find_method("apc-kp"), request).tables["directions"]
    assert directions.backward[0] == pytest.approx(0.0828, rel=0.1)
    assert directions.forward[1] == pytest.approx(-0.1582, rel=0.1)


def test_the_recorded_table_is_as_it_comes_out(errors):
    recorded = (ROOT / "benchmarks/results.md").read_text(encoding="utf-8")
    for row in SCRIPT["beside_printed"](errors).to_numpy():
        assert f"| {' | '.join(row)} |" in recorded
