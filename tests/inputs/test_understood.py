"""A run picks its country from each table, and says in one line what it made of it."""

import gzip

import pytest

import comfert
from comfert.fitting.job import Request, _observed_rates
from inputs import Choices, InputError, find_country, read_mortality, read_tfr

HMD = "Death rates (period 1x1)\n\nPopName Year Age Female Male Total\n" + "".join(
    f"{code} 1990 {age} {rate} 0.5 0.5\n"
    for code, rate in (("FRACNP", 0.003), ("FRATNP", 0.002), ("ESP", 0.001))
    for age in range(60)
)


def test_the_hmds_file_of_all_countries(save):
    path = save(gzip.compress(HMD.encode()))
    for country, rate in (("France", 0.002), ("Spain", 0.001)):
        assert set(comfert.load_model(country, mortality=path).mortality.table["rate"]) == {rate}
    with pytest.raises(InputError, match=r"no rows for 'Ireland'.*FRATNP.*pick rows"):
        read_mortality(path, country="Ireland")


def test_a_run_says_what_it_read(save):
    notes = comfert.simulate(
        "Spain",
        women=5,
        until=1965,
        mortality=save(HMD, "m.txt"),
        education=save("cohort,low,high\n1930,.8,.1\n1970,.1,.3", "e.csv"),
        work=save("cohort,working\n1940,.3\n1960,.6", "w.csv"),
    ).notes
    assert {
        "Mortality (m.txt): Read as Spain: 1990, ages 0-54 by single year, deaths per woman.",
        "Education (e.csv): Read as cohorts 1930-1970, shares of women by education.",
        "Work (w.csv): Read as cohorts 1940-1960, shares of women who work by education.",
    } <= set(notes)


def test_a_calibration_says_what_rates_it_read(save):
    path = save("code,year,age,asfr\nESP,1990,20,0.1\nESP,1991,21,0.1\n")
    request = Request.of(dict.fromkeys(Request._fields) | {"rates": path, "reading": {}})
    assert _observed_rates(find_country("Spain"), request, Choices({}, {"rates": path})).notes == (
        "Read as Spain: 1990-1991, ages 20-21 by single year, births per woman.",
    )


def test_a_table_of_tfr_without_figures_is_refused(save):
    with pytest.raises(InputError, match="no figures"):
        read_tfr(save("year,tfr\n"), "Spain")
