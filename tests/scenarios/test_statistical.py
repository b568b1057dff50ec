"""The statistical base: its own distribution, the lives that follow it, and the files it gives."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from comfert import InputError
from comfert.model.indicators import AGES
from comfert.scenarios.outlook import Outlook, tfr_of
from inputs import Projection

STORED = Path(__file__).parents[1] / "storage/stored/1"
CHANGES = {
    "nothing": {"intention_factor": {"scale": 1}},
    # In some draws nearly all who want a child already try, so intention alone can do nothing.
    "keener": {
        "intention_factor": {"scale": 1.3, "from": 2030},
        "desired_factor": {"scale": 1.1, "from": 2030},
    },
}
TINY = {"women": 20, "threads": 1}


def outlook(country, latest=None):
    rates = inputs.bundled_rates(inputs.find_country(country))
    given = latest and Projection(pd.DataFrame(latest.items(), columns=["year", "tfr"]), "", "")
    return Outlook(rates, 2023, 2024, given)


def tfr(result, scenario="base"):
    table = result.scenarios.query("indicator == 'tfr'").set_index(["scenario", "year"])
    return table.loc[scenario]


@pytest.mark.parametrize("country", ["Spain", "South Korea", "Niger"])
def test_the_central_forecast_is_sensible_at_every_age_to_2100(country):
    own = outlook(country)
    rates = np.vstack([own.past[-1], own.central(77)])
    assert (np.diff(rates[:, AGES < 20], axis=0) <= 1e-15).all()
    assert (rates[:, (AGES >= 15) & (AGES < 45)] > 0).all()
    assert np.abs(np.diff(np.log(rates.sum(axis=1)))).max() < 0.04
    assert 1 < rates[-1].sum() < 2.5
    assert 28 < rates[-1] @ (AGES + 0.5) / rates[-1].sum() < 36


def test_draws_centre_on_it_and_pass_through_the_latest_tfr():
    own = outlook("South Korea", {2024: 0.75, 2026: 0.85})
    draws = own.draws(20, 100, seed=1)
    np.testing.assert_allclose(draws.mean(axis=0), own.central(20), rtol=0.01, atol=1e-7)
    totals = draws.sum(axis=2)
    np.testing.assert_allclose(totals[:, [0, 2]], np.tile([0.75, 0.85], (100, 1)))
    spread = totals.std(axis=0)
    assert 0 < spread[1] < spread[4] < spread[9] < spread[19]
    assert totals[:, 5].mean() > outlook("South Korea").central(6)[5].sum() + 0.1
    np.testing.assert_allclose(own.draws(70, 100, seed=1)[:, :20], draws)


@pytest.fixture(scope="module")
def result(few_draws):
    options = {"latest": {2022: 1.7, 2023: 1.6}, "histories": True, "trajectories": True}
    return comfert.scenario(few_draws, CHANGES, until=2040, women=400, threads=1, **options)


@pytest.mark.slow
def test_the_base_has_the_observed_rates_the_latest_tfr_and_the_outlooks_draws(few_draws, result):
    base = tfr(result)
    seen = tfr_of(Projection(**vars(few_draws.observed))).loc[1960:]
    np.testing.assert_allclose(base["value"][seen.index], seen)
    np.testing.assert_allclose(base.loc[2023, ["low", "value", "high"]].astype(float), 1.6)
    draws = Outlook(few_draws.observed, 2021, 2022, result.latest).draws(19, 10, seed=1)
    ours = result.trajectories.query("scenario == 'base' and year > 2021")["asfr"]
    np.testing.assert_allclose(ours, draws.ravel())
    ends = np.quantile(draws[:, -1].sum(axis=1), [0.025, 0.975], method="weibull")
    np.testing.assert_allclose(base.loc[2040, ["low", "high"]].astype(float), ends, rtol=1e-3)
    assert "1.60 in 2023" in " ".join(result.notes)
    assert "tested up to 15 years ahead. After 2038" in " ".join(result.notes)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["base", "keener"])
def test_the_histories_give_the_scenarios_tfr_and_family_sizes(result, name):
    lives = result.histories[result.histories["scenario"] == name]
    women = lives.drop_duplicates(["cohort", "woman"])
    assert len(women.query("cohort == 2000")) == 4000
    assert not (lives["birth"] > lives["censored"]).any()
    assert women["censored"].max() == 2041

    births = lives[lives["birth"] >= 2031]
    total = 0
    for age in AGES:
        start = (women["born"] + age).clip(lower=2031)
        lived = (np.minimum(women["born"] + age + 1, women["censored"]) - start).clip(lower=0)
        total += births["weight"][births["age"] // 1 == age].sum() / (lived @ women["weight"])
    # Ten years of 4,000 women a cohort have a standard error of 0.007, and so has the steering.
    assert total == pytest.approx(tfr(result, name)["value"].loc[2031:].mean(), abs=0.035)

    closed = women[women["cohort"].between(1980, 1989) & women["death"].isna()]
    rows = result.scenarios[result.scenarios["cohort"].between(1980, 1989)]
    reported = rows[rows["scenario"] == name].groupby("indicator")["value"].mean()
    assert closed["parity"].mean() == pytest.approx(reported["completed"], abs=0.035)
    assert (closed["parity"] == 0).mean() == pytest.approx(reported["childless"], abs=0.002)


@pytest.mark.slow
def test_differences_are_paired_and_every_table_agrees(result):
    table = result.scenarios.set_index("scenario")
    differences = ["difference", "difference_low", "difference_high"]
    assert (table.loc["nothing", differences] == 0).all(axis=None)
    assert (table.loc["keener"].query("year < 2030")[differences] == 0).all(axis=None)
    assert (tfr(result, "keener").loc[2032:2036, "difference_low"] > 0).all()

    rates = result.scenario_rates
    assert (rates["low"].between(0, rates["asfr"] + 1e-12) & (rates["asfr"] <= rates["high"])).all()
    means = result.trajectories.groupby(["scenario", "year", "age"], observed=True)["asfr"].mean()
    np.testing.assert_allclose(means, rates["asfr"], atol=1e-12)
    sums = rates.groupby(["scenario", "year"], sort=False)["asfr"].sum()
    np.testing.assert_allclose(sums, table.query("indicator == 'tfr'")["value"])


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_the_command_writes_each_file_and_its_folder_opens_whole(few_draws, cli):
    few_draws.save("fit")
    Path("new.csv").write_text("year,tfr\n2021,1.7\n2022,1.68\n")
    flags = ["--latest", "new.csv", "--histories", "--trajectories", "--women", 6, "--until", 2100]
    done = cli("scenario", "fit", *flags, "--out", "run", "--quiet")
    assert done.returncode == 0
    opened = comfert.load("run")
    assert done.stdout.startswith(opened.summary())
    assert "Its TFR for 2021 is 1.70" in " ".join(opened.notes)
    assert tfr(opened)["value"][2022] == pytest.approx(1.68)
    assert list(opened.scenario_rates) == ["scenario", "year", "age", "asfr", "low", "high"]
    assert list(opened.trajectories) == ["scenario", "draw", "year", "age", "asfr"]
    assert opened.histories["censored"].max() == 2101
    shares = opened.scenarios.query("indicator in ('unplanned', 'unwanted', 'childless')")
    assert shares[["low", "high"]].stack().dropna().between(0, 1).all()


@pytest.mark.slow
def test_the_uns_medium_variant_is_followed_without_a_jump(few_draws):
    medium = tfr_of(inputs.un_projection(few_draws.model.country, 2022))
    plain, joined = (
        tfr(comfert.scenario(few_draws, align="un", latest=latest, until=2035, **TINY))["value"]
        for latest in (None, {2023: 1.5})
    )
    np.testing.assert_allclose(plain, medium[plain.index])
    assert joined[2023] == pytest.approx(1.5)
    assert joined.loc[2023:].diff().abs().max() < 0.04
    np.testing.assert_allclose(joined.loc[2033:], plain.loc[2033:])


@pytest.mark.usefixtures("rough_steering")
def test_an_old_fit_keeps_its_kind_of_forecast_unless_it_is_given_later_tfrs():
    fit = comfert.load(STORED / "calibrate-full")
    fit = replace(fit, ensemble=fit.ensemble[:7])
    kinds = [
        comfert.scenario(fit, latest=latest, until=2008, **TINY).settings["forecast"]
        for latest in (None, {2006: 1.9})
    ]
    assert kinds == ["predictive", "statistical"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"latest": {2020: 1.8}}, "Give the TFR of a year after 2021"),
        ({"latest": {2040: 1.8}}, "nothing for 2022-2039"),
        ({"latest": {2022: 1800}}, "1800"),
        ({"latest": {2022: 1.8}, "forecast": "level"}, "starts from the fit's own rates"),
        ({"latest": {2022: 1.8}, "until": 2021}, "acts only after 2021"),
        ({"until": 2101}, "Stop by 2100"),
    ],
)
def test_a_bad_start_or_end_is_refused(few_draws, options, message):
    with pytest.raises(InputError, match=message):
        comfert.scenario(few_draws, **options, **TINY)
