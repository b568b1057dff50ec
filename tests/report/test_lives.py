"""The figures of the simulated lives, and what they show as observed."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.fitting.targets import TARGETS
from comfert.report import charts
from comfert.report.observed import order_indicators, survey_figures
from inputs import Orders
from tests.conftest import QUICK, ROOT

BIRTHS = {1: 0.9, 2: 0.7, 3: 0.3, 4: 0.1}  # per woman, by order
NAME = "<b>$Nord & Sør^$"
SURVEYS = [
    {"indicator": "childless", "cohort": 1930, "value": 0.11, "se": 0.01},
    {"indicator": "childless", "year": 1980, "age": "30-34", "value": 0.21},
    {"indicator": "childless", "cohort": 1932, "education": "high", "value": 0.17},
    {"indicator": "completed", "cohort": 1931, "value": 2.31},
    {"indicator": "completed", "cohort": 1931, "education": "low", "value": 2.42},
    {"indicator": "in_union", "year": 1980, "age": "20-24", "value": 0.43},
    {"indicator": "first_birth_age", "year": 1975, "value": 24.1},
    {"indicator": "first_birth_age", "cohort": 1940, "value": 24.2},
    {"indicator": "birth_interval", "year": 1975, "value": 37},
    {"indicator": "desired", "year": 1982, "value": 2.53},
    {"indicator": "modern_use", "year": 1977, "value": 0.65},
    {"indicator": "unmet_need", "year": 1977, "value": 0.1},
    {"indicator": "abortion_rate", "year": 1980, "value": 14},
    {"indicator": "parity_2", "cohort": 1935, "value": 0.35},
]


def order_rates(time, times, level=lambda when, age: 1.0):
    """Births of each order, spread evenly over the ages 20 to 39."""
    rows = [
        (when, age, 1, order, births / 20 * (20 <= age < 40) * level(when, age))
        for order, births in BIRTHS.items()
        for when in times
        for age in range(15, 50)
    ]
    return pd.DataFrame(rows, columns=[time, "age", "width", "order", "asfr"])


@pytest.fixture(scope="module")
def region():
    """A population of the user's own, with every kind of figure."""
    rates = comfert.rates("Norway").query("1960 <= year <= 1985")
    options = {"rates": rates, "like": "Norway", "targets": pd.DataFrame(SURVEYS)}
    fit = comfert.calibrate(NAME, **options, **QUICK)
    table = order_rates("year", range(1940, 1986)).assign(age_reached=False)
    return replace(fit, orders=Orders(table, "orders.csv", ""))


def marks(figure, marker):
    lines = (line for line in figure.axes[0].lines if line.get_marker() == marker)
    return {(float(x), round(float(y), 6)) for line in lines for x, y in line.get_xydata()}


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().texts]


@pytest.mark.parametrize("time", ["year", "cohort"])
@pytest.mark.parametrize("reached", [False, True])
def test_birth_orders_give_family_sizes_and_the_tfr_by_order(time, reached):
    """Rates rise with the cohort, so a diagonal that is out by half a year shows."""

    def level(when, age):
        cohort = when if time == "cohort" else when - age - (0 if reached else 0.5)
        return 1 + (cohort - 1950) / 1000

    table = order_rates(time, range(1930, 2001), level).assign(age_reached=reached)
    orders = Orders(table, "", "")
    cohorts, years = order_indicators(orders, "cohort"), order_indicators(orders, "year")
    sizes = cohorts.loc[1950, ["parity_0", "parity_1", "parity_2", "parity_3", "tfr_4"]]
    assert sizes.tolist() == pytest.approx([0.1, 0.2, 0.4, 0.2, 0.1])
    mean_age = 29.5 if reached else 30
    assert cohorts.loc[1950, "mean_age_1"] == pytest.approx(mean_age)
    assert years.loc[1990, "tfr_2"] == pytest.approx(0.7 * (1 + (40 - mean_age) / 1000))
    if time == "year":
        assert cohorts.index.max() == (1956 if reached else 1955)  # the last one seen at 44


def test_every_fitted_figure_is_drawn_in_its_targets_chart(region):
    rows = region.comparison.query("target not in ['rates', 'tfr']")
    assert len(rows) == len(SURVEYS)
    by_education = rows["education"].notna() & (rows["target"] == "completed")
    names = rows["target"].map(lambda name: TARGETS[name].chart).mask(by_education, "education")
    for name, own in rows.groupby(names):
        drawn = [y for _, y in marks(region.plot(name), "D")]
        assert sorted(drawn) == pytest.approx(sorted(own["observed"])), name


def test_a_figure_has_its_bar_and_off_the_line_its_own_counterpart(region):
    figure, rows = region.plot("childless"), survey_figures(region, "childless")
    apart = rows[rows["cohort"] != 1930]
    assert marks(figure, "_") == set(zip(apart["cohort"], apart["simulated"].round(6), strict=True))
    assert {text.get_text() for text in figure.axes[0].texts} == {"at 30-34", "high education"}
    band, bars = figure.axes[0].collections[:2]
    lengths = [np.ptp(segment[:, 1]) for segment in bars.get_segments()]
    assert sorted(lengths) == pytest.approx(sorted(2 * 1.96 * rows["se"]))
    assert band.get_paths()[0].vertices[:, 1].max() == region.cohort["childless_high"].max()
    assert (1930, 0.1) in marks(figure, "o")


def test_the_family_sizes_add_up_beside_the_observed_ones(region):
    figure = region.plot("family_sizes")
    simulated = [line.get_ydata() for line in figure.axes[0].lines if line.get_marker() == "None"]
    np.testing.assert_allclose(np.sum(simulated, axis=0), 1)
    assert {y for x, y in marks(figure, "o") if x == 1930} == {0.1, 0.2, 0.4}
    assert {y for _, y in marks(region.plot("orders"), "o")} == set(BIRTHS.values())


@pytest.mark.slow
def test_another_countrys_figure_is_not_called_observed(region):
    rates = comfert.rates("Norway").query("2010 <= year <= 2021")
    borrowing = comfert.calibrate(NAME, rates=rates, like="Norway", targets="profile", **QUICK)
    assert "Estimated from other countries" in legend(borrowing.plot("use"))
    assert "Survey or estimate" not in legend(borrowing.plot("use"))
    assert "Observed" in legend(region.plot("desired"))  # the user's own

    country = comfert.calibrate("Norway", years="2010-2021", **QUICK)
    assert "desired rest on its neighbours' data" in " ".join(country.notes)
    assert survey_figures(country, "desired")["estimated"].tolist() == [True]
    assert set(survey_figures(country, "in_union")["estimated"]) == {False}


@pytest.mark.slow
def test_a_users_name_stays_text_and_an_opened_folder_draws_the_same(region, tmp_path):
    folder = region.save(tmp_path / "first")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<b>$Nord" not in page
    assert "&lt;b&gt;$Nord &amp; Sør^$" in page
    opened = comfert.load(folder)
    assert NAME in opened.plot("paths").get_suptitle()
    for name in ("residuals", "childless", "education", "orders"):
        drawing = (folder / f"figures/{name}.svg").read_text(encoding="utf-8")
        assert comfert.report.svg(opened, name) == drawing


def test_a_target_without_a_chart_gets_one_that_places_cohorts(region, monkeypatch):
    target = TARGETS["first_birth_age"]._replace(name="new", chart="")
    monkeypatch.setitem(TARGETS, "new", target)
    result = replace(region, comparison=region.comparison.replace("first_birth_age", "new"))
    assert marks(result.plot("new"), "D") == {(1975, 24.1), (1940, 24.2)}
    assert {x for x, _ in marks(result.plot("new"), "_")} == {1975, 1940}


def test_a_simulation_shows_its_lives_and_lists_no_idle_parameter(tmp_path):
    result = comfert.simulate("Spain", women=100, parameters={"union_end_rate": 0.01})
    assert {"family_sizes", "birth_interval", "in_union", "union_age"} <= set(charts(result))
    assert "Observed" not in legend(result.plot("family_sizes"))
    page = comfert.report.report_page(result, dict.fromkeys(charts(result), ""))
    assert "<td><code>union_end_rate</code>" in page
    assert "<td><code>sterile_share</code>" not in page
    assert "<code>sterile_share</code>" in page
    assert "premarital_age" not in page


@pytest.mark.slow
def test_an_older_folder_goes_without_the_figures_that_it_has_no_columns_for(tmp_path):
    old = comfert.load(ROOT / "tests/storage/stored/1/calibrate")
    folder = old.save(tmp_path / "again")
    names = {path.stem for path in (folder / "figures").iterdir()}
    assert {"parameters", "family_sizes", "education"} <= names
    assert not names & {"birth_interval", "in_union", "union_age", "orders", "paths"}
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "It is not a confidence interval." in page
    assert "posterior" not in page + old.summary()
