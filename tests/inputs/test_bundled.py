import subprocess
import sys

import pytest

import inputs
from inputs import Country, InputError, find_country, suggest

from .support import rows


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("KOR", ["south korea", "Republic of Korea", "kr"]),
        ("USA", ["usa", "U.S.A.", "United States of America", "the United States"]),
        ("GBR", ["UK", "gb", "GBR_NP"]),
        ("CIV", ["Ivory Coast", "cote d’ivoire", "CÔTE D'IVOIRE"]),
        ("TUR", ["Turkey", "turkiye"]),
        ("VNM", ["Vietnam", "Viet Nam"]),
        ("CZE", ["Czech Republic"]),
        ("DEU", ["DEUTNP"]),
        ("FRA", ["fratnp", " France "]),
        ("NAM", ["NA"]),
        ("TWN", ["Taiwan", "China, Taiwan Province of China"]),
        ("KNA", ["St. Kitts & Nevis"]),
    ],
)
def test_a_country_goes_by_many_names(code, names):
    assert {find_country(name).code for name in names} == {code}


def test_every_name_and_code_finds_its_own_country():
    countries = inputs.list_countries()
    assert list(countries) == ["name", "code", "iso2", "region", "published", "mortality"]
    assert countries["mortality"].value_counts().to_dict() == {"own": 187, "regional": 49}
    assert list(countries["name"][countries["published"]]) == ["France", "Ireland", "Spain"]
    for name, code, iso2, *_ in countries.itertuples(index=False):
        assert {find_country(text) for text in (name, code, iso2)} == {Country(name, code)}


@pytest.mark.parametrize(
    ("text", "message"),
    [("Spian", "Did you mean 'Spain'"), ("GBR_SCO", "Scotland.*'United Kingdom'"), ("", "lists")],
)
def test_an_unknown_country_gets_help(text, message):
    with pytest.raises(InputError, match=message):
        find_country(text)


def test_only_a_near_miss_gets_a_suggestion():
    assert suggest("THOUSAN", ["woman", "thousand"]) == " Did you mean 'thousand'?"
    assert suggest("percent", ["woman", "thousand"]) == ""


@pytest.mark.parametrize(("name", "tfr"), [("South Korea", 0.88), ("Niger", 6.82)])
def test_bundled_rates_give_the_uns_tfr_for_2021(name, tfr):
    rates = inputs.bundled_rates(find_country(name), 2022)
    assert len(rates.table) == 72 * 9
    assert 5 * rates.table.query("year == 2021")["asfr"].sum() == pytest.approx(tfr, abs=0.015)
    assert rates.describe() == (
        f"{name}: 1950-2021, ages 10-54 in groups of 5 years, births per woman"
    )


def test_bundled_death_rates_are_the_womens():
    mortality = inputs.bundled_mortality(find_country("Spain"))
    assert rows(mortality)[:2] == [(1950, 0, 1, 0.07334), (1950, 1, 4, 0.0071461)]
    assert rows(mortality)[-1][:3] == (2100, 50, 5)
    assert (mortality.by, mortality.notes) == ("period", ())


def test_a_country_without_death_rates_takes_its_subregions_median():
    greenland, canada, usa = (inputs.bundled_mortality(find_country(c)) for c in ("GL", "CA", "US"))
    midway = (canada.table["rate"] + usa.table["rate"]) / 2
    assert list(greenland.table["rate"]) == pytest.approx(list(midway))
    assert "median of Northern America" in greenland.source
    assert "Canada and United States" in greenland.notes[0]


def test_published_figures():
    france, ireland, spain = (inputs.published(find_country(c)) for c in ("FR", "IE", "ES"))
    assert france.parameters.keys() == ireland.parameters.keys() == spain.parameters.keys()
    assert [c.parameters["initial_norm"] for c in (france, ireland, spain)] == [2.86, 4.98, 2.85]
    assert spain.parameters["never_in_union"] == {1910: 0.25, 1940: 0.10, 2017: 0.28}
    assert rows(france.education)[0] == (1910, 0.86, 0.12, 0.02)
    assert rows(ireland.work)[-1] == (2036, 0.64, 0.92, 0.93)
    assert [len(c.targets.table) for c in (france, ireland, spain)] == [25, 8, 8]
    assert inputs.published(find_country("Kenya")) is None


def test_a_plain_import_leaves_the_heavy_libraries_alone():
    heavy = {"comfert", "numba", "scipy", "matplotlib", "python_calamine", "charset_normalizer"}
    code = f"import sys, inputs; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
