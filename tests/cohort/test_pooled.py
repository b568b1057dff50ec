"""The methods that learn from other populations: `pooled` and `schmertmann`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from comfert import InputError
from comfert.cohort import pool
from comfert.cohort.method import Request
from comfert.cohort.methods import ask, find_method, pooled, schmertmann
from comfert.cohort.reading import read_surfaces, true_completed
from comfert.cohort.surface import AGES, Surface

from .test_extrapolation import cohorts, straight

SCHEDULE = 0.14 * np.exp(-0.5 * ((AGES - 28) / 5.5) ** 2)
ALONE = {"un_weight": 0}
ENDS = ["so_far", "low", "low_80", "completed", "high_80", "high"]


@pytest.fixture
def few_countries(monkeypatch):
    """Every sixth of the UN's, which is quicker to learn from."""
    few = pool.un_surfaces(2022)[::6]
    monkeypatch.setattr(pool, "un_surfaces", lambda edition: few)


def world(count, persistence, seed=1, years=70):
    """Each population's yearly change in fertility is an autoregression."""
    generator, surfaces = np.random.default_rng(seed), []
    for number in range(count):
        change = generator.normal(0, 0.015 * (1 - persistence**2) ** 0.5, years)
        for year in range(1, years):
            change[year] += persistence * change[year - 1]
        surfaces.append(Surface(str(number), 1941, np.outer(np.exp(change.cumsum()), SCHEDULE)))
    return surfaces


def scored(name, surfaces, cut=1990, **settings):
    """The error of each population's cohort aged 27, and whether its two intervals held."""
    then, rows, cohort = [s.between(last=cut) for s in surfaces], [], cut - 27
    for whole, known in zip(surfaces, then, strict=True):
        found = ask(find_method(name), Request(known, np.array([cohort]), then, settings))
        actual = true_completed(whole)[cohort]
        wide = found.low[cohort] <= actual <= found.high[cohort]
        narrow = found.low_80[cohort] <= actual <= found.high_80[cohort]
        rows.append((found.completed[cohort] - actual, wide, narrow))
    return pd.DataFrame(rows, columns=["error", "wide", "narrow"])


@pytest.mark.slow
@pytest.mark.parametrize(("persistence", "wrong"), [(0.95, "freeze"), (0.0, "five-year")])
def test_pooled_learns_whether_trends_last_and_its_intervals_hold(persistence, wrong):
    surfaces = world(100, persistence)
    ours, theirs = scored("pooled", surfaces, **ALONE), scored(wrong, surfaces)
    assert (ours["error"] ** 2).mean() < 0.75 * (theirs["error"] ** 2).mean()
    for column, share in (("wide", 0.95), ("narrow", 0.8)):
        three_errors = 3 * (share * (1 - share) / len(surfaces)) ** 0.5
        assert ours[column].mean() == pytest.approx(share, abs=three_errors)


def test_where_nothing_ever_changed_pooled_changes_nothing():
    surfaces = [Surface(str(n), 1941, np.tile(SCHEDULE * n / 4, (70, 1))) for n in range(3, 13)]
    assert scored("pooled", surfaces, **ALONE)["error"].abs().max() < 1e-9


@pytest.mark.slow
def test_a_population_that_ends_early_learns_nothing_from_the_later_years_of_others():
    short, *others = world(12, 0.9)
    short = short.between(last=1990)
    changed = [replace(s, rates=np.where(s.years[:, None] > 1990, 0.2, s.rates)) for s in others]
    one, other = (
        ask(find_method("pooled"), Request(short, np.arange(1950, 1970), [short, *peers], ALONE))
        for peers in (others, changed)
    )
    pd.testing.assert_frame_equal(one.rates, other.rates, check_exact=True)
    pd.testing.assert_series_equal(one.high, other.high, check_exact=True)


@pytest.mark.slow
@pytest.mark.usefixtures("few_countries")
def test_one_country_of_high_fertility_is_the_same_for_any_seed_and_threads():
    options = {"method": "pooled", "last_year": 2000, "youngest": 15}
    one, other = (comfert.complete_cohorts("Kenya", seed=n, threads=n, **options) for n in (1, 2))
    pd.testing.assert_frame_equal(one.cohort, other.cohort, check_exact=True)
    table = one.cohort.set_index("cohort")
    assert (table[ENDS].diff(axis=1).iloc[:, 1:] >= -1e-12).all(axis=None)
    np.testing.assert_allclose(one.schedules.groupby("cohort")["rate"].sum(), table["completed"])
    actual = true_completed(read_surfaces("Kenya").surfaces[0]).loc[1962:1975]
    errors = table.loc[actual.index, ["completed", "frozen"]].sub(actual, axis=0).abs().sum()
    assert errors["completed"] < errors["frozen"]


@pytest.mark.slow
@pytest.mark.usefixtures("few_countries")
def test_projected_period_rates_are_the_diagonals_of_the_cohorts():
    rates = inputs.bundled_rates(inputs.find_country("Peru"))
    future = pooled.project_rates(rates, 2100)
    assert list(future) == ["year", "age", "width", "asfr"]
    assert len(future) == (2100 - 2023) * len(AGES)
    schedules = comfert.complete_cohorts("Peru", method="pooled", youngest=15).schedules
    both = schedules.assign(year=schedules["cohort"] + schedules["age"]).merge(future)
    assert len(both) == (~schedules["observed"]).sum() > 500
    np.testing.assert_allclose(both["rate"], both["asfr"])
    tfr = future.groupby("year")["asfr"].sum()
    assert tfr.between(1, 2.5).all()
    assert abs(tfr[2100] - tfr[2070]) < 0.001 < abs(tfr[2040] - tfr[2036])


@pytest.mark.slow
@pytest.mark.usefixtures("few_countries")
@pytest.mark.parametrize("file", ["KORasfrRRbo.txt", "KORasfrVHbo.txt"])
def test_first_births_from_one_short_file(shared, file):
    table = cohorts(shared / "data/rates" / file, method="pooled", order=1)
    assert table["completed"].between(0.2, 1).all()
    young = table[table["age"] < 40]
    assert len(young) >= 10
    assert (young[ENDS[1:]].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)


def test_no_cohort_has_more_than_one_first_birth():
    surfaces = [replace(s, rates=s.rates * 0.52, order="1") for s in world(12, 0.9, years=50)]
    request = Request(surfaces[0], np.arange(1955, 1976), surfaces, ALONE)
    found = [ask(find_method("pooled"), replace(request, surface=s)) for s in surfaces]
    so_far = np.array([s.by_cohort(request.cohorts).sum(axis=1) for s in surfaces])
    completed, high = (np.array([getattr(f, n) for f in found]) for n in ("completed", "high"))
    assert (high <= np.maximum(so_far, 1) + 1e-12).all()
    assert np.isclose(completed, 1).any()
    assert (completed < 0.99).any()


@pytest.mark.parametrize(
    ("rates", "options", "words"),
    [
        ("Japan", {"last_year": 1963}, "200 unbroken runs of 15 years.*enough from 1964"),
        ("Japan", {"settings": ALONE}, "the last 60 years have 51"),
        ("Japan", {"first_year": 2021}, "needs 5 years"),
        ("Japan", {"settings": {"un_weight": -1}}, "setting un_weight"),
        ("Japan", {"method": "schmertmann", "last_year": 1978}, "100 cohorts observed from 15"),
        ("Japan", {"method": "schmertmann", "settings": {"women": 0}}, "setting women"),
    ],
)
def test_too_little_to_learn_from_or_a_bad_setting_is_named(rates, options, words):
    with pytest.raises(InputError, match=words):
        comfert.complete_cohorts(rates, **{"method": "pooled"} | options)


def test_the_first_year_that_the_error_names_is_enough():
    assert len(cohorts("Japan", method="pooled", last_year=1964)) > 0


def test_intervals_that_failed_in_the_past_say_so_and_name_pooled():
    (note,) = (n for n in comfert.complete_cohorts(straight()).notes if "held" in n)
    assert "five-year held 62%" in note
    assert "--method pooled" in note


# Schmertmann and others.


@pytest.mark.slow
def test_schmertmann_weights_each_penalty_to_its_historical_mean():
    """The expectations are worked here from the dense inverse, one penalty at a time."""
    generator = np.random.default_rng(1)
    schedules = SCHEDULE[:30] * generator.lognormal(0, 0.05, (200, 30))
    shape = schmertmann._shape_penalty(schedules, np.zeros(30))
    assert np.einsum("ca,ab,cb->", schedules, shape, schedules) / 200 == pytest.approx(27)
    variances = np.outer([1, 1.5], (0.05 * SCHEDULE[:30]) ** 2 + 1e-6)
    covariance = np.linalg.inv(schmertmann._weighted(shape, variances)).reshape(35, 30, 35, 30)
    assert np.trace(shape @ covariance[20, :, 20, :]) == pytest.approx(27, rel=0.1)
    steps = np.diff(np.eye(35), axis=0)[4:]
    expected = np.trace(steps @ covariance[:, 12, :, 12] @ steps.T) / variances[0, 12]
    assert expected == pytest.approx(30, rel=0.1)


def test_schmertmann_gives_the_normal_posterior():
    generator = np.random.default_rng(1)
    bands = np.vstack([np.full(1050, 4e5), np.full(1050, -1e5)])
    observed = generator.uniform(0.05, 0.1, (35, 30))
    observed[-1, 10:] = np.nan
    mean, deviation = schmertmann._posterior(bands, observed, women=1000)
    weight = np.nan_to_num(1000 / observed).ravel()
    covariance = np.linalg.inv(
        np.diag(4e5 + weight) - 1e5 * (np.eye(1050, k=1) + np.eye(1050, k=-1))
    )
    np.testing.assert_allclose(mean.ravel(), covariance @ (1000 * (weight > 0)))
    np.testing.assert_allclose(deviation, [0] * 34 + [covariance[-20:, -20:].sum() ** 0.5])


@pytest.mark.slow
def test_schmertmann_follows_a_lasting_trend_better_than_frozen_rates():
    surfaces = world(20, 0.95)
    ours, frozen = (scored(name, surfaces)["error"] for name in ("schmertmann", "freeze"))
    assert (ours**2).mean() < 0.75 * (frozen**2).mean()
