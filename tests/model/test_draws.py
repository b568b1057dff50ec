"""Keyed draws: repeatable, independent of threads and of other women, and uniform."""

import threading

import numba
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import comfert
from calibration.kernels import seed_key
from comfert.model import draws, engine
from comfert.model.draws import exp, log
from comfert.model.kernel import state

AT_BIRTH = ["born", "education", "schooling", "works", "death"]


def test_threads_change_no_number():
    one, two, three = (
        comfert.simulate("France", women=3001, until=1990, histories=True, threads=threads)
        for threads in (1, 2, 3)
    )
    for name in (*one.TABLES, "histories"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)
        pd.testing.assert_frame_equal(getattr(one, name), getattr(three, name), check_exact=True)


def test_adding_a_woman_changes_nobody_elses_draws():
    few, more = (
        comfert.simulate("Spain", women=women, histories=True).histories for women in (40, 41)
    )
    few, more = (h[(h["woman"] < 40) & (h["order"] <= 1)].reset_index() for h in (few, more))
    pd.testing.assert_frame_equal(few[AT_BIRTH], more[AT_BIRTH], check_exact=True)


def test_without_feedback_adding_a_woman_changes_no_birth():
    """She reaches the others only through the norm, the share who work and the age at union."""
    alone = {"norm_start_year": 3000, "desired_work_effect": 0, "union_turning_cohort": 3000}
    few, more = (
        comfert.simulate("Spain", women=women, parameters=alone, histories=True).histories
        for women in (40, 41)
    )
    more = more[more["woman"] < 40].reset_index(drop=True)
    assert few["birth"].count() > 4000
    pd.testing.assert_frame_equal(
        few.drop(columns="weight"), more.drop(columns="weight"), check_exact=True
    )


def test_every_bit_of_a_seed_counts():
    seeds = [0, 1, 2**32, 2**63, 2**64, 2**64 + 1, 2**200]
    totals = {comfert.simulate("Spain", women=20, seed=s).period["tfr"].sum() for s in seeds}
    assert len(totals) == len(seeds)


def test_a_later_horizon_or_a_later_change_leaves_the_past_alone():
    short = comfert.simulate("Ireland", women=300, until=1999)
    changes = {
        name: {1999: short.parameters[name], 2000: 0.9}
        for name in ("stopping_risk", "peak_fecundability")
    }
    long = comfert.simulate("Ireland", women=300, until=2030, parameters=changes)
    pd.testing.assert_frame_equal(short.rates, long.rates.query("year < 2000"), check_exact=True)
    assert long.period["unwanted"].iloc[-1] > 2 * short.period["unwanted"].iloc[-1]


def test_draws_are_uniform_and_uncorrelated():
    @numba.njit
    def sample(run, women, kinds):
        out = np.empty((women, 2 * kinds))
        for woman in range(women):
            for column in range(2 * kinds):
                key = draws.woman_key(run, 1950, woman)
                out[woman, column] = draws.uniform(key, column // 2, column % 2)
        return out

    women = 50_000
    values = sample(seed_key(3), women, 10)
    assert stats.kstest(values.ravel(), "uniform").pvalue > 0.001
    with_neighbour = np.corrcoef(np.hstack([values[1:], values[:-1]]), rowvar=False)
    # 780 correlations, each with a standard error of 1 / sqrt(women)
    assert np.abs(np.triu(with_neighbour, 1)).max() < 4.5 / np.sqrt(women)


@pytest.mark.parametrize("share", [1e-15, 1e-6, 0.024, 0.025, 0.3, 0.5, 0.9, 0.98, 1 - 1e-9])
def test_normal_quantile(share):
    quantile = draws.tail_quantile if draws.in_tail(share) else draws.central_quantile
    assert quantile(share) == pytest.approx(stats.norm.ppf(share), rel=2e-9)


def test_the_kernels_own_exponential_and_logarithm():
    powers = np.r_[np.linspace(-700, 700, 1001), np.linspace(-1, 1, 1001)]
    np.testing.assert_allclose([exp(x) for x in powers], np.exp(powers), rtol=1e-15)
    assert 0 < exp(-1e9) < exp(1e9) < np.inf
    shares = np.r_[np.geomspace(2.0**-53, 1, 1001), 1 - np.geomspace(2.0**-53, 0.9, 1001)]
    np.testing.assert_allclose([log(x) for x in shares], np.log(shares), rtol=1e-15)


def test_histories_change_no_table():
    """Without them, the cohorts that are still children at the end are not drawn."""
    kept, bare = (
        comfert.simulate("Spain", women=2 * state.BATCH, histories=keep) for keep in (True, False)
    )
    for name in bare.TABLES:
        pd.testing.assert_frame_equal(getattr(kept, name), getattr(bare, name), check_exact=True)
    assert kept.histories.groupby("cohort")["woman"].nunique().eq(2 * state.BATCH).all()


def test_an_interrupted_run_stops_all_its_threads():
    def interrupt():
        raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        engine.run(
            comfert.load_model("Spain"),
            women=3000,
            until=2016,
            seed=1,
            threads=3,
            on_year=interrupt,
        )
    assert threading.active_count() == before
