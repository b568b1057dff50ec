"""An aligned base follows its projection, and says what that implies."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.cohort.methods.pooled import project_rates
from inputs.fertility.projections import read_projection

SMALL = {"women": 100, "threads": 1}


def tfr_path(start, end, first=2022, last=2040):
    years = np.arange(first, last + 1)
    return pd.DataFrame({"year": years, "tfr": np.interp(years, [2021, 2031], [start, end])})


def scaled_rates(country, factor, years):
    last = comfert.rates(country).query("year == 2021")
    return pd.concat(last.assign(year=year, asfr=factor * last["asfr"]) for year in years)


def implied(result, indicator, education="all"):
    table = result.implications.set_index(["indicator", "education", "cohort"]).sort_index()
    return table.loc[indicator, education]["value"]


@pytest.mark.slow
def test_the_model_is_steered_and_a_lower_projection_implies_smaller_families(few_draws):
    nothing = {"nothing": {"desired_factor": {"shift": 0}}}
    paths = [tfr_path(1.8, end, last=2060) for end in (1.3, 2.3)]
    low, high = (
        comfert.scenario(few_draws, nothing, align=path, until=2060, women=600) for path in paths
    )
    for result, path in zip((low, high), paths, strict=True):
        np.testing.assert_allclose(result.period.query("year > 2021")["tfr"], path["tfr"])
        assert (result.alignment["steered"] - path["tfr"]).abs().mean() < 0.1
        assert (result.scenarios["difference"].dropna() == 0).all()
        assert "follows this projection poorly" not in " ".join(result.notes)
    assert implied(low, "childless")[2009] > implied(high, "childless")[2009] + 0.02
    assert implied(low, "parity_3plus")[2009] < implied(high, "parity_3plus")[2009] - 0.1
    assert implied(low, "completed", "high")[2009] < implied(high, "completed", "high")[2009] - 0.4
    sizes = ("childless", "parity_1", "parity_2", "parity_3plus")
    np.testing.assert_allclose(sum(implied(low, name) for name in sizes), 1)
    np.testing.assert_allclose(sum(implied(low, "share", e) for e in ("low", "middle", "high")), 1)


@pytest.mark.slow
def test_the_base_follows_pooled_at_every_age(few_draws):
    result = comfert.scenario(few_draws, align="pooled", until=2030, **SMALL)
    ours = result.rates.query("year > 2021 and 15 <= age <= 49")["asfr"]
    np.testing.assert_allclose(ours, project_rates(few_draws.observed, 2030)["asfr"], atol=1e-12)
    assert "aligned to the rates of the method pooled" in " ".join(result.notes)


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_command_aligns_to_a_un_variant_and_its_folder_opens_whole(cli):
    rows = [
        f"724,ESP,Spain,{variant},{year},{age}-{age + 4},{age},5,{1000 * asfr}"
        for variant, factor in (("Medium", 1), ("High", 1.3))
        for year, age, asfr in scaled_rates("Spain", factor, (2020, 2025, 2030))[
            ["year", "age", "asfr"]
        ].itertuples(index=False)
    ]
    header = "LocID,ISO3_code,Location,Variant,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR"
    pd.Series(rows, name=header).to_csv("un.csv", index=False, sep="|")
    command = ["scenario", "Spain", "--align", "un.csv", "--women", 800, "--quiet"]
    refused = cli(*command)
    assert refused.returncode == 2
    assert "--where Variant=Medium" in " ".join(refused.stderr.split())

    done = cli(*command, "--where", "Variant=High", "--out", "run")
    assert (done.returncode, done.stderr) == (0, "")
    opened = comfert.load("run")
    assert done.stdout.startswith(opened.summary())
    assert opened.settings["until"] == 2030
    wanted = 1.3 * 5 * comfert.rates("Spain").query("year == 2021")["asfr"].sum()
    assert opened.period["tfr"].iloc[-1] == pytest.approx(wanted)
    assert opened.alignment["year"].tolist() == [2020, 2025, 2030]
    assert "the projection implies" in opened.summary()
    again = opened.save("again")
    assert "What the projection implies" in (again / "report.html").read_text("utf-8")
    assert (again / "figures/by_education.svg").is_file()
    assert comfert.scenario("run", women=4).alignment is None


@pytest.mark.usefixtures("rough_steering")
def test_a_bundled_country_gives_the_years_after_the_fit():
    result = comfert.scenario("Spain", align="Spain", edition=2022, **SMALL)
    assert result.alignment["year"].tolist() == list(range(2017, 2022))
    seen = 5 * comfert.rates("Spain", edition=2022).query("year == 2021")["asfr"].sum()
    assert result.headline["tfr"] == pytest.approx(seen)


def test_a_projection_out_of_reach_is_warned_of():
    path = tfr_path(9, 9, 2017, 2020)
    result = comfert.scenario("Spain", align=path, **SMALL)
    np.testing.assert_allclose(result.period["tfr"].iloc[-4:], 9)
    assert "follows this projection poorly" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"align": tfr_path(1, 1), "until": 2050}, "ends in 2040, and the run in 2050"),
        ({"align": tfr_path(1, 1, first=2035)}, "nothing for 2017-2034"),
        ({"align": tfr_path(1, 1, 2000, 2010)}, "covers 2000-2010, and the fit runs to 2016"),
        ({"align": tfr_path(1, 1), "until": 2010}, "The run ends in 2010"),
        ({"align": tfr_path(1500, 1500)}, "not a plausible TFR"),
        ({"align": scaled_rates("Spain", 1, [2020]).query("age != 30")}, "no rate for 2020 at 30"),
        ({"align": pd.DataFrame({"year": [2020], "size": [3]})}, "year and tfr"),
        ({"align": "poled"}, "Did you mean 'pooled'"),
        ({"align": "absent.csv"}, "absent.csv"),
        ({"align": "pooled", "forecast": "level"}, "Leave one out"),
        ({"where": {"Variant": "Low"}}, "no file of projected rates"),
    ],
)
def test_a_bad_projection_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        comfert.scenario("Spain", **options, **SMALL)


def test_a_tfr_is_picked_by_country_and_variant():
    table = pd.concat(
        tfr_path(tfr, tfr).assign(Location=place, Variant=variant)
        for place, variant, tfr in (("Spain", "Low", 1), ("Spain", "High", 2), ("Peru", "High", 3))
    )
    found = read_projection(table, "ESP", {"where": {"Variant": "High"}})
    assert not found.by_age
    assert set(found.table["tfr"]) == {2}
