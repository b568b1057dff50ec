"""Rates and other figures from micro data, and calibrations to them."""

import runpy

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.fitting.likelihood import Likelihood
from comfert.fitting.priors import child_mortality
from comfert.fitting.summary import code_of
from comfert.model import engine
from comfert.surveys.figures import leaning, measure
from comfert.surveys.reading import read_survey
from inputs import Country

from ..conftest import ROOT
from .test_options import job

simulated_survey = runpy.run_path(str(ROOT / "tools/simulated_survey.py"))["simulated_survey"]
YEAR = 2015


@pytest.fixture(scope="module")
def truth():
    return comfert.load_model(ROOT / "tests/storage/stored/1/calibrate-use")


@pytest.fixture(scope="module")
def survey(truth):
    return simulated_survey(truth, 6000, YEAR, 1)


def figures_of(table, **reading):
    return measure(read_survey(table, None, reading).sample)


@pytest.mark.parametrize(
    ("file", "tfr"),
    [
        ("world/dhs_model_women_clusters.csv.gz", 4.7181),
        ("micro/AWIR70.rda", 4.0107),
        ("micro/EMIR70.rda", 2.4040),
    ],
)
def test_the_published_tfrs(shared, file, tfr):
    assert comfert.rates(shared / "data" / file)["tfr"].iloc[-1] == pytest.approx(tfr, abs=5e-5)


def test_the_standard_error_is_that_of_a_jackknife_over_clusters(survey):
    """By DHS rules, in whole months, and with no code of the product's."""
    born = survey.filter(like="b3_").to_numpy()[:, :, None]
    start = survey["v011"].to_numpy()[:, None] + 12 * np.arange(15, 50, 5)
    asked = survey["v008"].to_numpy()[:, None]
    first, last = np.maximum(start, asked - 36), np.minimum(start + 59, asked - 1)
    births = ((born >= first[:, None]) & (born <= last[:, None])).sum(axis=1)
    years = (last - first + 1).clip(0) / 12

    def tfr(weight):
        return 5 * np.sum(weight @ births / (weight @ years))

    whole, variance = tfr(survey["v005"]), 0
    for stratum, clusters in survey.groupby("v022")["v021"].unique().items():
        count = len(clusters)
        raised = survey["v005"] * np.where(survey["v022"] == stratum, count / (count - 1), 1)
        left_out = [tfr(raised * (survey["v021"] != cluster)) for cluster in clusters]
        variance += (count - 1) * np.var(left_out)
    found = comfert.rates(survey).iloc[-1]
    assert found["tfr"] == pytest.approx(whole)
    assert found["tfr_se"] == pytest.approx(variance**0.5, rel=0.02)


def test_older_women_are_unseen_in_earlier_periods(survey):
    table = comfert.rates(survey)
    assert table.groupby("year")["age"].max().tolist() == [25, 30, 30, 35, 35, 40, 45]
    assert table.groupby("year")["tfr"].first().notna().tolist() == [False] * 5 + [True] * 2


def test_the_true_model_fits_every_figure_within_its_joint_errors(truth, survey):
    """This holds each figure to its counterpart in the model, and the covariance to both."""
    prepared = job("Nowhere", survey=survey)
    likelihood = Likelihood(prepared.seen, prepared.settings["weights"])
    residuals = likelihood.residuals(engine.run(truth, women=8000, until=YEAR, seed=7))
    assert len(set(likelihood.targets)) == 16
    assert 0.3 < np.mean(residuals**2) < 1 + 3 * (2 / len(residuals)) ** 0.5
    assert np.abs(residuals).max() < 4
    wrong = truth.with_parameters({"desired_factor": 1.4})
    assert np.mean(likelihood.residuals(engine.run(wrong, women=2000, until=YEAR, seed=7)) ** 2) > 3


def test_labels_and_mapped_codes_give_the_same_figures_as_the_dhs_codes(survey):
    labels = {
        "v502": {
            0: "Never in union",
            1: "Currently in union/living with a man",
            2: "Formerly in union",
        },
        "v313": {0: "No method", 2: "Traditional method", 3: "Modern method"},
        "v312": {
            0: "Not using",
            3: "Injections",
            6: "Female sterilization",
            9: "Withdrawal",
            11: "Implants/Norplant",
        },
        "v626a": {1: "Unmet need for spacing", 3: "Using", 4: "Using", 7: "No unmet need"},
        "v613": {96: "Non-numeric response"},
    }
    worded = survey.assign(**{n: [x.get(v, str(v)) for v in survey[n]] for n, x in labels.items()})
    own = survey.assign(CP=survey["v313"].map({0: 9, 2: 2, 3: 1})).drop(columns="v313")
    mapping = {"columns": {"use": "CP"}, "codes": {"use": {1: 3, 2: 2, 9: 0}}}
    for other in (figures_of(worded), figures_of(own, columns=mapping)):
        pd.testing.assert_frame_equal(other.table, figures_of(survey).table)


def test_a_roster_gives_the_true_rates_once_absent_and_dead_children_are_restored():
    deaths = child_mortality(comfert.load_model("Spain").mortality)
    model = comfert.load_model("Spain", parameters={"child_mortality": deaths})
    census = comfert.census(model, years=1975, women=3000)
    found = comfert.rates(census, country="Spain").dropna(subset="tfr").drop_duplicates("year")
    true = census.period.set_index("year")["tfr"].rolling(3, center=True).mean()
    assert found["year"].tolist() == [1962, 1965, 1968, 1971, 1974]
    assert found["tfr"].to_numpy() == pytest.approx(
        true[found["year"]], abs=4 * found["tfr_se"].max()
    )


def test_a_small_group_leans_on_the_whole_and_a_distinct_one_keeps_its_distance(truth, survey):
    high = simulated_survey(truth.with_parameters({"desired_factor": 2.5}), 800, YEAR, 2)
    table = pd.concat(
        [survey, high.assign(caseid=high["caseid"] + 9000, v022=9)], ignore_index=True
    )
    sample = read_survey(table, None, {}).sample
    group = np.select([table["v022"] == 9, table["v021"] % 120 == 60], [2, 1], 0)
    direct = [measure(sample, None, group == n) for n in range(3)]
    leaned = leaning(direct, measure(sample))

    def error(figures, covariance):
        last = (figures.table["indicator"] == "rates") & (figures.table["year"] == YEAR - 1)
        return (5 * figures.aims[last].sum(), 5 * covariance[np.ix_(last, last)].sum() ** 0.5)

    before, after = ([error(own, own.steady) for own in each] for each in (direct, leaned))
    assert after[1][1] < 0.8 * before[1][1]
    for n in (0, 2):
        assert abs(after[n][0] - before[n][0]) < before[n][1]
    assert after[2][0] > after[0][0] + 0.5


def test_a_country_takes_the_uns_earlier_rates_and_the_surveys_own_figures(survey):
    prepared = job("Kenya", survey=survey)
    assert prepared.model.fitted_years == (1960, YEAR)
    assert np.unique(prepared.seen.year)[29:32].tolist() == [1989, 1993, 1998]
    use = prepared.targets.table.query("indicator == 'modern_use'")
    assert use["year"].tolist()[-2:] == [2005, YEAR]
    assert prepared.model.education.source == "the DataFrame"


def test_a_region_takes_the_profile_as_a_prior_alone():
    rates = comfert.rates("Niger")
    own, old = (job("North", rates=rates, like="Kenya", targets=x) for x in (None, "profile"))
    assert set(own.seen.observed) == {"rates", "tfr"}
    assert {"desired", "modern_use"} < set(old.seen.observed)
    assert own.space.priors["contraception_year"].sd >= 12
    assert "contraception_year" not in old.settings["free"]


def test_three_rounds_are_enough_and_two_are_not():
    rates = comfert.rates("Kenya")
    rounds = rates[rates["year"].isin([1998, 2008, 2014])]
    assert job("Kenya", rates=rounds).model.fitted_years == (1998, 2014)
    with pytest.raises(InputError, match="needs 5, or 3 that span as many"):
        job("Kenya", rates=rounds[rounds["year"] > 2000])


def test_each_round_speaks_for_the_years_since_the_one_before(truth, survey):
    both = comfert.rates([simulated_survey(truth, 2000, 2007, 3), survey])
    assert not both.duplicated(["year", "age"]).any()
    assert both["period"].unique().tolist()[-4:] == [
        "2004-2007",
        "2006-2009",
        "2009-2012",
        "2012-2015",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda x: {"survey": x[:200]}, "too small to fit: it has 200 women"),
        (lambda x: {"survey": x[x["v008"] - x["v011"] < 12 * 33]}, "too short to fit"),
        (lambda x: {"survey": x, "years": "1960-1980"}, "no period of rates within"),
        (lambda x: {"survey": x, "rates": comfert.rates("Kenya")}, "no use for rates="),
        (lambda x: {"survey_year": 2015}, "none is given"),
    ],
)
def test_a_survey_that_cannot_be_fitted_is_refused(survey, options, message):
    with pytest.raises(InputError, match=message):
        job("Kenya", **options(survey))


def test_each_groups_folder_is_safe_and_its_own():
    names = ["North East", "North-East", "../up", "figures", "a/b", "Côte", "x" * 300, "x" * 301]
    codes = [code_of(Country(name, "")) for name in names]
    assert len(set(codes)) == len(names)
    assert all(code.replace("-", "").isalnum() and len(code) < 60 for code in codes)


@pytest.mark.slow
def test_groups_are_fitted_compared_and_opened_again(cli, survey, tmp_path):
    region = np.select([survey["v021"] == 1, survey["v021"] % 3 == 0], ["tiny", "=<b>"], "rest")
    survey.assign(v024=region).to_csv("women.csv", index=False)
    words = ["calibrate", "Kenya", "--survey", "women.csv", "--by", "v024", "--out", "by"]
    done = cli(*words, "--effort", 0.002, "--women", 500)
    assert done.returncode == 1, done.stderr
    assert "It has 25 women, and a group needs 30" in done.stdout
    opened = comfert.load("by")
    asked = (region != "tiny") & (survey["v008"] - survey["v011"] < 12 * 50)
    assert opened.indicators.query("indicator == 'women'")["value"].sum() == asked.sum()
    assert "&lt;b&gt;" in (page := (tmp_path / "by/report.html").read_text("utf-8"))
    assert "=<b>" not in page
    fit = opened.fit("=<b>")
    assert fit.summary().startswith("Comfert fitted to =<b>, 1990-2015")
    assert "forecast" not in comfert.scenario(fit, until=2020, women=4).settings
    again = cli(*words, "--effort", 0.002, "--women", 500)
    assert "0 fitted now, 2 done earlier" in again.stdout


@pytest.mark.slow
def test_several_regions_from_rounds_in_one_table(cli):
    parts = [
        comfert.rates(code).assign(region=name)
        for code, name in (("NER", "North"), ("KEN", "Coast"))
    ]
    pd.concat(parts).query("year in (1998, 2003, 2008, 2014)").to_csv("regions.csv", index=False)
    small = ["--effort", 0.002, "--women", 500]
    done = cli("calibrate", "North", "Coast", "--rates", "regions.csv", "--like", "Kenya", *small)
    assert done.returncode == 0, done.stderr
    assert "highest in North" in done.stdout
