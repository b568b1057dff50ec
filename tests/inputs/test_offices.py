"""Tables as statistical offices publish them are read right, or refused for their true cause."""

import re
import shlex

import pytest

import comfert
from inputs import InputError, find_country, read_mortality, read_rates, read_schedules
from inputs.fertility.checks import warn_of_oddities
from inputs.labels import Age, find_age, parse_age, parse_years
from inputs.tabular import Sheet

from .offices import TABLES, ages, by_age, by_year, long

PLAIN = "year,age,rate\n" + long("{y},{a}-{b},{r}")


def tfr(table, year=2001):
    table = getattr(table, "table", table)
    return (table["asfr"] * table["width"])[table["year"] == year].sum()


@pytest.mark.parametrize("name", TABLES)
def test_each_layout(save, name):
    text, options = TABLES[name]
    rates = read_rates(save(text), **options)
    assert (tfr(rates), tfr(rates, 2002)) == pytest.approx((1.57, 1.58), abs=0.002)
    assert len(rates.table) == 14
    assert not [note for note in rates.notes if note.startswith("Warning")]


@pytest.mark.parametrize("name", [name for name in TABLES if "where" in TABLES[name][1]])
def test_a_further_dimension_is_picked_by_its_name_or_by_a_remedy_that_works(save, cli, name):
    text, options = TABLES[name]
    command = ["rates", save(text), *(["--country", "AUS"] if "country" in options else [])]
    refusal = cli(*command)
    (value,) = options["where"].values()
    if "indicators, only" in refusal.stderr:
        assert "2001,30,5,0.104" in refusal.stdout
        return
    assert refusal.returncode == 2
    assert "several series" in refusal.stderr
    assert value.casefold() in refusal.stderr.casefold()
    done = cli(*command, *shlex.split(re.search(r"as in (--where .*)\.$", refusal.stderr)[1]))
    assert "2001,30,5,0.104" in done.stdout, done.stderr


CASES = {
    **dict.fromkeys(
        [
            *("age_column_with_number_suffix.txt", "ages_inside_column_names.csv"),
            *("code_and_label_columns.csv", "eurostat_r_package_dates.csv"),
            *("eurostat_sdmx_with_labels.csv", "numeric_code_beside_name_rates.txt"),
            *("other_series_below_ages.csv", "ref_date_and_age_in_label.csv"),
            *("spanish_headers_and_ages.csv", "years_with_word_year.csv"),
            "ages_with_double_hyphen.csv",
        ],
        1.57,
    ),
    "eurostat_confidential_flag.tsv": 1.6,
    "eurostat_sdmx2_with_names.csv": 1.6,
    "rates_of_both_sexes.csv": 1.62,
    "three_row_header_with_footnote_mark.xlsx": 1.575,
    "percent_of_tfr_by_age.txt": "add up to 100",
    "percent_of_tfr_titled.csv": "add up to 100",
    "rates_by_age_of_father_title.csv": "men's",
    "rates_of_men_sex_column.csv": "not those of women",
}


@pytest.mark.parametrize(("name", "right"), CASES.items())
def test_the_shared_cases(shared, name, right):
    path = shared / "cases/tables" / name
    if isinstance(right, str):
        with pytest.raises(InputError, match=right):
            read_rates(path)
    else:
        rates = read_rates(path, country="Spain")
        assert tfr(rates, 2002 if "hyphen" in name else 2001) == pytest.approx(right, abs=0.001)


def test_a_year_of_two_territories_takes_the_new(save):
    lived = "Year Age Female Male\n" + "".join(
        f"{year} {a}-{a + 4} {women} 5\n"
        for year, women in (("2001-", 500), ("2001+", 1000), ("2002", 1000))
        for a in range(15, 50, 5)
    )
    rates = read_rates(save(PLAIN.replace("rate", "births")), exposure=save(lived, "women.txt"))
    assert tfr(rates) == pytest.approx(1.57)
    assert "territory changed in 2001" in " ".join(rates.notes)


SHARES = "age,2001,2002\n" + "".join(
    f"{a}-{a + 4},{{0[{i}]}},{{1[{i}]}}\n" for i, a in enumerate(range(15, 50, 5))
)
PERCENTAGES = ((8, 24, 28, 22, 12, 5, 1), (7, 23, 28, 23, 13, 5, 1))


def shares(form, scale=1):
    return SHARES.format(*([form.format(x * scale) for x in year] for year in PERCENTAGES))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (shares("{}"), "add up to 100,"),
        (shares("{}%"), "add up to 100%"),
        (shares("{:.2f}", 0.01), "add up to 1,"),
        (shares("{}", 10), "add up to 1,000"),
        ("Percent distribution of births\n" + PLAIN.replace("rate", "value"), "no rates"),
        ("year,age,unit,value\n" + long("{y},{a}-{b},Percent,{r}", 0.2), "may be shares"),
        ("Taux de fécondité des hommes\n" + PLAIN, "men's"),
        ("year,Edad del padre,tasa\n" + long("{y},{a}-{b},{r}"), "men's"),
        ("year,parent,age,rate\n" + long("{y},Father,{a}-{b},{r}"), "men's"),
        ("year,sexo,age,rate\n" + long("{y},Hombres,{a}-{b},{r}"), "not those of women"),
        (f"year,{ages('male_rate_{a}_{b}')}\n" + by_year("{y},{r}"), "men's"),
        ("Abortions per 1,000 women\n" + PLAIN, "not about births"),
        ("year,measure,age,value\n" + long("{y},Pregnancy rate,{a}-{b},{r}"), "not about births"),
        ("year,age,Marriage rate\n" + long("{y},{a}-{b},{r}"), "not about births"),
        ("year,measure,age,value\n" + long("{y},Live births,{a}-{b},{r}"), "numbers of births"),
        ("Nacimientos por edad\nEdad,2001,2002\n" + by_age("{a}-{b},{r},{s}"), "numbers of births"),
        ("unit,age,geo,time,values\n" + long("NR,Y{a}-{b},MT,{y},{r}"), "may be numbers of births"),
        ("Edad;Periodo;Total\n" + long("{a}-{b};{y};{r}"), "may be numbers of births"),
        ("year,sex,age,rate\n" + long("{y},T,{a}-{b},{r}") + long("{y},F,{a}-{b},{r}", 0.5), "sex"),
        (PLAIN.replace("45-49", "45 anni e oltre"), "is not an age"),
        (PLAIN.replace("2002", "2001-02-01"), "is not a year"),
        (TABLES["genesis_flat"][0].replace(";2001;", ";n/a;", 1), "is not a year"),
        ("age,2001,2002\n" + by_age("{a}-{b},{r},{s}").replace("15-19", "Teens"), "is not an age"),
        (
            "age,2001,2002\n" + by_age("{a}-{b},{r},{s}") + "Later\nage,2003,2004\n15-19,9,8\n",
            "a second table",
        ),
    ],
    ids=lambda value: re.sub(r"\W+", "-", value[:30]),
)
def test_what_is_not_womens_fertility_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_rates(save(text))


def test_births_by_the_sex_of_the_child_are_not_halved(save):
    text = "year,sex,age,births,women\n" + long("{y},F,{a}-{b},{r},2000\n{y},M,{a}-{b},{r},2000")
    with pytest.raises(InputError, match="split by sex"):
        read_rates(save(text))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("age,2001,2002,2003\n" + by_age("{a}-{b},{r},{r},{r}"), "1.57 in every year"),
        ("year,age,rate\n" + long("{y},{a}-{b},{r}", 0.3), "TFR is outside"),
        (PLAIN.replace("49,1", "49,400"), "mean age at birth is outside"),
        ("age,2001,2002\n" + by_age("{a}-{b},{r},{s}").replace(",106", ",690"), "leaps"),
        (PLAIN.replace("2002", "2200"), "projections"),
        ("Marital fertility rates\n" + PLAIN, "all births to all women"),
        ("Par âge atteint dans l'année\n" + PLAIN, "half a year"),
        (
            "year,race,age,rate\n" + long("{y},A{y},{a}-{b},{r}").replace("A2001", "White"),
            "differ in race",
        ),
    ],
    ids=lambda value: re.sub(r"\W+", "-", value[:30]),
)
def test_what_no_country_has_had_is_a_warning(save, text, warning):
    notes = read_rates(save(text)).notes
    assert [note for note in notes if note.startswith("Warning: ") and warning in note], notes


def test_the_bundled_countries_get_no_warning():
    sheet = Sheet("", "", "", [], [])
    for code in [*comfert.countries()["code"][::12], "HKG", "KOR", "YEM", "RWA", "KHM"]:
        warn_of_oddities(sheet, comfert.rates(code), by_cohort=False)
        assert sheet.notes == [], code


def test_a_warning_names_its_population(save):
    text = "country,year,age,rate\n" + long("A,{y},{a}-{b},{r}") + long("B,{y},{a}-{b},{r}", 0.3)
    assert read_schedules(save(text)).notes[-1].startswith("Warning: B: The TFR")


def test_a_number_is_a_country_only_where_it_is_the_uns(save):
    lines = "4,%s{y},{a}-{b},{r}\n8,%s{y},{a}-{b},{r}"
    bare = save("code,year,age,rate\n" + long(lines % ("", "")))
    assert [one.population for one in read_schedules(bare).schedules] == ["4", "8"]
    named = save("code,name,year,age,rate\n" + long(lines % ("Almería,", "Barcelona,")))
    assert read_rates(named, country="8").population == "Barcelona"
    assert find_country("008").name == "Albania"


DEATHS = "country_code,country,sex,age,2000\n" + "".join(
    f"{place},{sex},{age},{rate}\n"
    for place, sex, rate in (("250,France", "F", 0.1), ("724,Spain", "F", 0.002))
    for age in range(0, 60, 5)
)


def test_death_rates_by_code_and_name(save):
    for country in ("Spain", "724"):
        assert set(read_mortality(save(DEATHS), country=country).table["rate"]) == {0.002}
    unmarked = DEATHS.replace("sex,", "").replace("F,", "")
    for path in (save(unmarked, "mxM.txt"), save("Tasas de mortalidad, hombres\n" + unmarked)):
        with pytest.raises(InputError, match=r"\bmen\b"):
            read_mortality(path, country="Spain")


@pytest.mark.parametrize(
    ("labels", "age"),
    [
        ("15--19|Y15T19|[15,20)|[15-19]|X15.19|15 bis unter 20 Jahre|de 15 à 19 ans", Age(15, 5)),
        ("15-Jährige|15 anos|15 years of age|15-year-olds|age15|15 [note 2]|15歳", Age(15)),
        ("50 y más años|50 ans ou plus|50 Jahre und älter|Más de 49|Y_GE50", Age(50, open="above")),
        ("Menos de 15 anos|moins de 15 ans|unter 15|14 ans et moins", Age(14, open="below")),
        ("Jan-15|15/19|19-15|45-491|A15|15 til 19", None),
    ],
)
def test_ages(labels, age):
    assert {parse_age(label) for label in labels.split("|")} == {age}


def test_an_age_inside_a_label():
    assert find_age("Rate per 1,000, women under 20") == ("under 20", "Rate per 1,000, women")
    assert find_age("Age: 15 - Variant: medium") == ("15", "Age Variant: medium")
    assert [find_age(text) for text in ("Region 15", "asfr1", "Order 2, ages 15-19")] == [None] * 3


def test_years():
    labels = "Año 2001|2001年|2001 [YR2001]|2001 (p)|31.12.2001|2001-01-01 00:00:00|1/1/2001"
    assert set(map(parse_years, labels.split("|"))) == {(2001, 2001)}
    assert set(map(parse_years, ["2001-03", "2001-03-01", "2001Q1", "2001-"])) == {None}
