"""`comfert cohort recuperation`: its result, its folder and its refusals."""

import pandas as pd
import pytest

import comfert
from comfert import InputError


@pytest.fixture
def undrawn(monkeypatch):
    """Save without the figures, which take seconds."""
    monkeypatch.setattr("comfert.report.svg", lambda result, name: "")


@pytest.mark.slow
@pytest.mark.usefixtures("undrawn")
def test_a_run_by_birth_order_comes_back_from_its_folder(cli, shared):
    file = shared / "data/rates/ccfrVHbo.txt"
    done = cli("cohort", "recuperation", file, "--country", "NLD", "--benchmark", 1950, "--out=run")
    assert done.returncode == 0
    assert "benchmark of 1950 (as given)" in done.stdout
    opened = comfert.load("run")
    assert opened.benchmarks["birth_order"].tolist() == ["1", "2", "3+", "all"]
    assert opened.childlessness()["childless"].between(0.1, 0.25).all()
    for name in ("childlessness", "gaps", "schedules"):
        assert opened.plot(name).axes[0].lines
    cohort = pd.read_csv("run/cohort.csv")
    assert cohort["completed"].between(cohort["low"], cohort["high"]).all()
    assert (cohort["low"] < cohort["high"]).equals(cohort["projected"])


@pytest.mark.usefixtures("undrawn")
def test_without_birth_orders_all_births_are_analysed(tmp_path):
    result = comfert.recuperation("Spain")
    assert "Without birth orders" in result.summary()
    assert "diagonals of period rates" in result.summary()
    with pytest.raises(InputError, match="Childlessness needs first births"):
        result.plot("childlessness")
    opened = comfert.load(result.save(tmp_path / "run"))
    for name in result.TABLES:
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(result, name))


def test_a_population_that_fails_does_not_stop_the_others(cli):
    countries = ["Spain", "France", "Italy", "--benchmark", "ESP=1960,ITA=2010"]
    done = cli("cohort", "recuperation", *countries, "--against", "fra", "--out", "run")
    assert "Left out: The benchmark must be observed" in done.stdout
    result = comfert.load("run")
    assert result.populations == ["Spain", "France"]
    assert set(result.decomposition["population"]) == {"Spain"}
    assert result.of("ESP").benchmarks["benchmark"].tolist() == [1960]


@pytest.mark.usefixtures("undrawn")
def test_a_benchmark_too_young_for_an_index_still_gives_the_deficits(tmp_path):
    result = comfert.recuperation("Spain", benchmark=1984)
    assert result.cohort.empty
    assert result.indicators["postponement"].min() < -0.05
    assert "needs a cohort after the benchmark" in result.summary()
    assert comfert.load(result.save(tmp_path / "run")).summary() == result.summary()


def test_later_years_change_nothing_before_the_cut():
    rates = comfert.rates("Spain")
    changed = rates.assign(asfr=rates["asfr"].where(rates["year"] <= 2010, rates["asfr"] / 2))
    first, second = (comfert.recuperation(each, last_year=2010) for each in (rates, changed))
    pd.testing.assert_frame_equal(first.projections, second.projections)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--benchmark", "1800"], "Choose one from 1935 to 1984"),
        (["--benchmark", "soon"], "Write it like --benchmark 1945"),
        (["--benchmark", "FRA=1945"], "not one of the populations"),
        (["--by-order"], "no rates by birth order"),
        (["--last-year", "1960"], "needs 25 years"),
        (["--last-year", "1900"], "Give a"),
        (["--step", "0"], "step cannot be 0"),
    ],
)
def test_bad_input_gets_one_message(cli, flags, message):
    done = cli("cohort", "recuperation", "Spain", *flags)
    assert done.returncode == 2
    assert message in " ".join(done.stderr.split())
