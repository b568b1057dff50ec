"""The full model's priors, the options that move them, and the posterior's tables."""

import inspect

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from calibration.posterior import HASTY_DRAWS
from comfert import InputError
from comfert.fitting.job import Request, prepare
from comfert.fitting.priors import child_mortality

from ..conftest import QUICK

DRAWS = 4000


def job(country, **options):
    call = inspect.signature(comfert.calibrate).bind(country, **options)
    call.apply_defaults()
    return prepare(country, Request.of(call.arguments | {"reading": {}}))


def drawn(priors):
    points = np.random.default_rng(0).normal(size=(DRAWS, len(priors.labels)))
    return pd.DataFrame(priors.values(points), columns=priors.labels)


def test_a_path_is_a_random_walk_and_a_range_cuts_a_prior_off():
    priors = job("Norway", ranges={"work_penalty": (0.2, 0.3)}).space
    values = drawn(priors)
    assert values["work_penalty"].between(0.2, 0.3, inclusive="neither").all()
    path = np.log(values.filter(like="union_pace"))
    decades = np.diff([c.knot for c in priors.coordinates if c.name == "union_pace"]) / 10
    steps = np.diff(path, axis=1) / np.sqrt(decades) / priors.priors["union_pace"].drift
    np.testing.assert_allclose(np.cov(steps.T), np.eye(len(decades)), atol=6 / np.sqrt(DRAWS))


def test_nothing_is_left_to_the_fit_where_the_country_has_data():
    kenya = job("Kenya")
    assert kenya.model.inferred == ()
    assert not {"contraception_year", "contraception_speed"} & set(kenya.settings["free"])
    assert "contraception_year" in job("Andorra").settings["free"]


@pytest.mark.parametrize("code", comfert.countries()["code"][::12])
def test_any_draw_from_a_countrys_prior_is_a_valid_model(code):
    prepared = job(code)
    for point in 3 * np.random.default_rng(1).normal(size=(5, len(prepared.space.labels))):
        model = prepared.model.with_parameters(prepared.space.changes(point))
        assert model.parameters.mechanisms


def test_options_written_for_the_papers_model_still_have_their_effect():
    assert job("Kenya", parameters={"education_midpoint": 1970}).model.inferred == ("education",)
    assert "work_midpoint" in job("Kenya", ranges={"work_midpoint": (1940, 1990)}).settings["free"]
    assert job("Kenya", parameters={"desired_scale": 0.5}).model.parameters["desired_spread"] == 0
    assert drawn(job("Kenya", parameters={"desired_cap": 6}).space)["initial_norm"].max() <= 6
    late = drawn(job("Kenya", ranges={"contraception_year": (2020, 2030)}).space)
    assert late["contraception_year"].between(2020, 2030).all()
    assert late["contraception_year"].std() > 1
    assert job("Spain", method="paper").space.labels == job("Spain", free="flexible").space.labels
    assert job("Kenya", mortality="none").model.parameters["child_mortality"] == 0


def test_child_mortality_follows_the_death_rates():
    rates = pd.DataFrame(
        {"year": 1980, "age": [0, 1, 5], "width": [1, 4, 5], "rate": [0.1, 0.02, 0.5]}
    )
    assert child_mortality(inputs.Mortality(rates, "", "")) == {
        1980: round(1 - np.exp(-1.07 * 0.18), 4)
    }


def test_a_posterior_has_draws_intervals_and_priors(quick_fit):
    assert quick_fit.is_posterior
    assert len(quick_fit.ensemble) == len(quick_fit.members()) == 1 + HASTY_DRAWS
    period = ("tfr", "desired", "unplanned", "unwanted")
    for table, names in (
        (quick_fit.period, period),
        (quick_fit.cohort, ("completed", "childless", "parity_2")),
    ):
        for name in names:
            assert table[name].between(table[f"{name}_low"], table[f"{name}_high"]).all()
            assert (table[f"{name}_high"] > table[f"{name}_low"]).all()
    narrowing = quick_fit.estimates.set_index("parameter")["narrowing"]
    assert narrowing["union_age_lowest"] > narrowing["peak_fecundability"]


@pytest.mark.slow
def test_a_region_is_fitted_under_its_own_name(cli):
    rates = comfert.rates("Spain").query("year >= 2000")
    both = pd.concat(
        [rates.assign(region="Cataluña"), rates.assign(region="Murcia", asfr=rates["asfr"] * 1.3)]
    )
    both.to_csv("regions.csv", index=False)
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    done = cli(
        "calibrate", "Murcia", "--rates", "regions.csv", "--like", "spain", "--out", "fit", *flags
    )
    assert done.returncode == 0, done.stderr
    fit = comfert.load("fit")
    assert (fit.subject, fit.model.inferred) == ("Murcia", ())
    assert fit.observed.table["asfr"].sum() == pytest.approx(1.3 * rates["asfr"].sum())
    assert "is that of Spain, not of Murcia" in " ".join(comfert.simulate(fit, women=5).notes)

    alone = job("Cataluña", rates=both).model
    assert (alone.inferred, alone.mortality) == (("education", "work"), None)
    with pytest.raises(InputError, match=r"Did you mean 'Spain'.*add like="):
        job("Spainn", rates=rates)
    with pytest.raises(InputError, match="give its own rates with rates="):
        job("Murcia")


def test_an_interval_reaches_a_survey_that_the_fit_cannot():
    survey = pd.DataFrame({"indicator": ["unplanned"], "year": 2015, "value": 0.9, "se": 0.01})
    fit = comfert.calibrate("Japan", years="2000-2020", targets=survey, **QUICK)
    row = fit.period.set_index("year").loc[2015]
    assert row["unplanned"] < 0.8
    assert row["unplanned_high"] > 0.9
    assert row["unplanned_high"] - row["unplanned"] > row["unplanned"] - row["unplanned_low"]


@pytest.mark.parametrize("target", ["union_age", "unplanned"])
def test_a_weight_brings_back_a_figure_that_earlier_releases_fitted(target):
    assert target not in job("Norway").seen.observed
    assert target in job("Norway", weights={target: 0.05}).seen.observed
