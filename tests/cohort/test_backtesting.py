"""The backtest's scores, that no method sees past a cut, and the commands."""

from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.cohort import pool
from comfert.cohort.method import BOUNDS
from comfert.cohort.methods import known_methods
from inputs import bundled

from .test_extrapolation import straight

FAIR = [name for name, method in known_methods().items() if not method.sees_truth]


@pytest.fixture(scope="module")
def rates(shared):
    """Two countries in a plain table."""
    path = shared / "data/rates/asfrRR.txt"
    table = pd.read_csv(path, sep=r"\s+", skiprows=2, dtype={"Age": str})
    return table[table["Code"].isin(["NLD", "FIN"])].reset_index(drop=True)


def scrambled(rates, cut):
    factor = np.random.default_rng(1).uniform(0.6, 1.4, len(rates))
    return rates.assign(ASFR=rates["ASFR"].where(rates["Year"] <= cut, rates["ASFR"] * factor))


@contextmanager
def un_rates_scrambled_after(cut):
    """The bundled table itself, as every reader of it finds it."""
    read, generator = bundled._un_table, np.random.default_rng(1)

    def changed(file, codes, value):
        table = read(file, codes, value)
        factor = np.where(table["year"] > cut, generator.uniform(0.6, 1.4, len(table)), 1)
        return table.assign(**{value: table[value] * factor})

    with patch.object(bundled, "_un_table", changed):
        surfaces = pool.un_surfaces.__wrapped__(2024)
        with patch.object(pool, "un_surfaces", lambda edition: surfaces):
            yield


@pytest.mark.slow
def test_later_data_change_no_forecast_but_that_of_apc_true(rates):
    """Neither a country's own, nor the other's, nor the bundled countries'."""
    one = comfert.backtest(rates, cuts=1990).forecasts
    with un_rates_scrambled_after(1990):
        other = comfert.backtest(scrambled(rates, 1990), cuts=1990).forecasts
    fair = one["method"] != "apc-true"
    assert set(one["method"]) == set(known_methods()) - {"comfert"}
    columns = ["method", "population", "cohort", "forecast", *BOUNDS]
    pd.testing.assert_frame_equal(one[fair][columns], other[fair][columns], check_exact=True)
    assert (one["actual"] != other["actual"]).all()
    assert (one["forecast"] != other["forecast"])[~fair].any()

    # The check could fail: the cut's own year does reach the methods that learn from others.
    learners = ["pooled", "schmertmann"]
    with un_rates_scrambled_after(1989):
        moved = comfert.backtest(rates, cuts=1990, methods=learners).forecasts
    for name in learners:
        before, after = (t.loc[t["method"] == name, "forecast"].to_numpy() for t in (one, moved))
        assert (before != after).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", FAIR)
def test_a_last_year_is_the_same_as_a_file_that_ends_there(rates, method):
    dutch = rates[rates["Code"] == "NLD"]
    options = {"method": method, "settings": {"effort": 0.005} if method == "comfert" else {}}
    cut = comfert.complete_cohorts(scrambled(dutch, 1995), last_year=1995, **options).cohort
    short = comfert.complete_cohorts(dutch[dutch["Year"] <= 1995], **options).cohort
    pd.testing.assert_frame_equal(cut, short, check_exact=True)
    young = cut[cut["age"].between(30, 40)]
    assert len(young) == 11
    assert (young["completed"] > young["so_far"]).all()


@pytest.mark.slow
def test_comfert_sees_no_later_rate_and_nothing_bundled_that_knows_of_one(monkeypatch):
    """Spain has a profile, death rates, and published tables and surveys."""
    monkeypatch.setattr("comfert.cohort.methods.reproductive._WOMEN_A_RUN", 20)
    spain = comfert.rates("Spain").assign(country="Spain")
    later = spain.assign(asfr=spain["asfr"] * np.where(spain["year"] > 1985, 1.3, 1))
    options = {"methods": "comfert", "cuts": 1985, "settings": {"effort": 0.002}}
    one = comfert.backtest(spain, **options).forecasts.query("method == 'comfert'")
    for reader in ("profiles._entries", "bundled.tomllib", "bundled._un_table"):
        monkeypatch.setattr(f"inputs.{reader}", None)
    other = comfert.backtest(later, **options).forecasts.query("method == 'comfert'")
    columns = ["cohort", "forecast", *BOUNDS]
    pd.testing.assert_frame_equal(one[columns], other[columns], check_exact=True)
    assert (one["actual"] != other["actual"]).all()
    ordered = one[["low", "low_80", "forecast", "high_80", "high"]].to_numpy()
    assert len(ordered) == 16
    assert (np.diff(ordered) > 0).all()
    width = (one["high"] - one["low"]).set_axis(one["age"])
    assert width[25] > 3 * width[40]
    assert (one["forecast"] - one["actual"])[one["age"] >= 38].abs().max() < 0.03


@pytest.mark.slow
def test_comfert_keeps_the_papers_model_as_a_setting(monkeypatch):
    monkeypatch.setattr("inputs.bundled.tomllib", None)
    settings = {"effort": 0.005, "free": "flexible"}
    result = comfert.complete_cohorts("Spain", method="comfert", last_year=1990, settings=settings)
    assert result.cohort["completed"].between(1, 4).all()
    assert "so it is too narrow" in " ".join(result.notes)
    assert "the 95% intervals of comfert held" not in " ".join(result.notes)
    with pytest.raises(InputError, match="its choices are full and flexible"):
        comfert.complete_cohorts("Spain", method="comfert", settings={"free": "paper"})


def test_the_scores_are_those_worked_by_hand():
    result = comfert.backtest(straight(), methods="trend-5,five-year", cuts=1990, ages=(39, 39))
    league = result.league.set_index("method")
    assert list(league.index) == ["trend-5", "five-year", "freeze"]
    assert league["bias"].to_numpy() == pytest.approx([0, -0.015, -0.055])
    assert league["relative_rmse"].to_numpy() == pytest.approx([0, 15 / 55, 1])
    assert league.loc["freeze", "coverage"] == 0
    assert result.by_age["age"].tolist() == [39] * 3


def test_the_scores_of_intervals_are_those_worked_by_hand():
    result = comfert.backtest("Japan", methods="five-year", cuts=[1975, 1995])
    league, scores = result.league.set_index("method"), {}
    for name, own in result.forecasts.groupby("method"):
        below, above = (own["low"] - own["actual"]).clip(0), (own["actual"] - own["high"]).clip(0)
        scores[name] = (own["high"] - own["low"] + 40 * (below + above)).mean()
        held = (own["low_80"] <= own["actual"]) & (own["actual"] <= own["high_80"])
        assert league.loc[name, "interval_score"] == pytest.approx(scores[name])
        assert league.loc[name, "coverage_80"] == held.mean() <= league.loc[name, "coverage"]
    relative = league.loc["five-year", "relative_interval_score"]
    assert relative == pytest.approx(scores["five-year"] / scores["freeze"])
    young = result.forecasts.query("age == 25")
    reach = (young["high_80"] - young["forecast"]) / (young["high"] - young["forecast"])
    np.testing.assert_allclose(reach, 1.28155 / 1.95996, rtol=1e-5)
    assert "held too few outcomes for" in result.notes[-1]


def test_a_method_that_fails_somewhere_is_counted_and_stops_nothing():
    long, short = straight().assign(country="long"), straight(first=1968)
    both = pd.concat([long, short.assign(country="short")])
    result = comfert.backtest(both, methods="trend-15", cuts=1980)
    league = result.league.set_index("method")
    assert league["failed"].to_dict() == {"trend-15": 1, "freeze": 0}
    assert league.loc["trend-15", "forecasts"] == 16
    assert result.failures["population"].tolist() == ["short"]
    assert "needs 15 years" in result.failures["reason"][0]


def test_a_series_too_short_to_score_is_refused():
    with pytest.raises(InputError, match="30 or more unbroken years"):
        comfert.backtest(straight(first=1980))


@pytest.mark.parametrize(
    "command",
    [
        "complete Kenya --before-shock 2018 --set base=8",
        "complete Chile Japan --method apc-bf --weight CHL=1 --weight JPN=6",
        "backtest Chile --method five-year,lee-carter --cuts 1970,1995",
    ],
)
def test_a_command_writes_a_folder_that_opens_whole(cli, command):
    done = cli("cohort", *command.split(), "--out", "run", "--quiet")
    assert (done.returncode, done.stderr) == (0, "")
    opened = comfert.load("run")
    assert done.stdout.startswith(opened.summary())
    assert "single ages" in done.stdout
    assert opened.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_methods_are_listed(cli):
    listed = cli("cohort", "methods").stdout
    assert all(name in listed for name in known_methods())


def test_a_method_has_one_colour_in_every_chart():
    result = comfert.backtest("Japan", methods="five-year,evans", cuts=[1975, 1995])
    rmse, coverage = (
        {line.get_label(): line.get_color() for line in result.plot(name).axes[0].lines}
        for name in ("rmse", "coverage")
    )
    assert coverage["five-year"] == rmse["five-year"] != rmse["evans"]


def test_a_forecast_far_from_frozen_rates_is_noted():
    wild, tame = (
        comfert.complete_cohorts(straight(0.002, first=1975), method=method).notes
        for method in ("trend-5", "five-year")
    )
    assert [any("from what frozen rates give" in n for n in notes) for notes in (wild, tame)] == [
        True,
        False,
    ]
