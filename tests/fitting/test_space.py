"""The search space that a country without published parameters gets from its rates."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import inputs
from comfert import InputError
from comfert.fitting.job import cells_to_fit
from comfert.fitting.paper import PaperModel, derived_start
from comfert.fitting.space import Freedom, trend
from comfert.sources import country_model
from inputs.bundled import catalogue

EARLY = [0.2, 0.3, 0.25, 0.15, 0.07, 0.025, 0.005]
LATE = [0.02, 0.1, 0.3, 0.35, 0.18, 0.045, 0.005]


def rates(peak=7.0, last=2.0, onset=1975, shares=EARLY):
    """A plateau, and then a straight decline over 30 years."""
    rows = [
        (year, age, 5, np.interp(year, [onset, onset + 30], [peak, last]) * share / 5)
        for year in range(1960, 2022)
        for age, share in zip(range(15, 50, 5), shares, strict=True)
    ]
    return pd.DataFrame(rows, columns=["year", "age", "width", "asfr"])


def start(**options):
    return derived_start(rates(**options), {}, 1910)


def search_space(model, cells, fixed):
    return PaperModel().start(model, cells, Freedom(["flexible"], fixed, {}))


@pytest.fixture(scope="module")
def model():
    return replace(country_model(inputs.find_country("Kenya")), fitted_years=(1960, 2021))


def test_the_trend_is_that_worked_by_hand():
    assert trend(rates())[:-1] == pytest.approx((7, 2, 1977, 1991, 15 + 25 / 6, 15 + 25 / 6))


def test_a_decline_that_has_not_come_lies_ahead():
    assert trend(rates(last=7.0)).midpoint == 2051


def test_one_odd_year_and_years_with_few_ages_are_passed_over():
    cells = rates()
    cells.loc[cells["year"] == 1965, "asfr"] *= 1.5
    cells = cells[(cells["year"] < 2018) | (cells["age"] < 25)]
    assert trend(cells)[:-1] == pytest.approx(trend(rates())[:-1])


def test_the_ranges_follow_the_rates():
    high, low = start(), start(peak=2.2, last=1.4)
    assert low.values["desired_cap"] == 6 < high.values["desired_cap"]
    assert low.searches["initial_norm"].high < 7 < high.searches["initial_norm"].high
    later = start(onset=1985)
    for name in ("contraception_year", "education_midpoint", "work_midpoint"):
        assert np.subtract(later.searches[name][:2], high.searches[name][:2]).tolist() == [10, 10]
    assert start(shares=LATE).searches["union_age_lowest"] > high.searches["union_age_lowest"]


@pytest.mark.parametrize("cap", [2, 4, 20])
def test_the_norm_is_searched_below_a_cap_that_the_user_holds(model, cap):
    held, _, space = search_space(model, rates(), {"desired_cap": cap})
    (norm,) = (c for c in space.coordinates if c.name == "initial_norm")
    assert held.parameters["desired_cap"] == cap
    assert norm.low < norm.high < cap


def test_a_norm_that_the_user_holds_is_kept(model):
    held, names, _ = search_space(model, rates(), {"initial_norm": 9.0})
    assert held.parameters["initial_norm"] == 9
    assert "initial_norm" not in names
    with pytest.raises(InputError, match="Raise desired_cap"):
        search_space(model, rates(peak=2.2), {"initial_norm": 9.0})


def test_every_bundled_country_has_a_valid_search_space(model):
    for code in catalogue():
        cells = cells_to_fit(inputs.bundled_rates(inputs.find_country(code)), None)
        found = derived_start(cells, {}, model.first_cohort)
        assert all(low < high for low, high, *_ in found.searches.values()), code
        for end in (0, 1):
            model.with_parameters(found.values | {n: r[end] for n, r in found.searches.items()})
