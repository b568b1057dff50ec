"""Every kind of table takes one path, so each gets the layouts and the checks of the others."""

import gzip
from dataclasses import replace

import pytest

import inputs
from comfert.fitting.targets import read_targets
from inputs import Choices, InputError, read_rates, read_tfr, tabular
from inputs.fertility.projections import read_projection
from inputs.labels import parse_years
from inputs.reader import TableKind, read_table

from .offices import by_year, long
from .support import rows


def tfr(found):
    table = found.table
    if "tfr" in table:
        return table.set_index("year")["tfr"]
    return (table["asfr"] * table["width"]).groupby(table["year"]).sum()


@pytest.fixture
def case(shared):
    return lambda name: shared / "cases" / name


@pytest.mark.parametrize(
    ("name", "year", "right"),
    [
        ("projections/align_wpp_periods_across.csv", 2032, 1.25),
        ("projections/align_years_across.txt", 2030, 1.24),
        ("projections/eurostat_by_age.csv", 2030, 1.24),
        ("projections/eurostat_total_only.csv", 2030, 1.24),
        ("projections/owid_projection.csv", 2030, 1.24),
        ("tables/indicators_sheet.csv", 2030, 1.24),
    ],
)
def test_the_shared_projections(case, name, year, right):
    assert tfr(read_projection(case(name), "ESP", {}))[year] == pytest.approx(right, abs=0.001)


@pytest.mark.parametrize(
    ("name", "country", "year", "right"),
    [
        ("indicators_sheet.csv", None, 2030, 1.24),
        ("survey_year.csv", None, 2005, 5.0),
        ("corner_geo_time.csv", "Spain", 2015, 1.30),
        ("country_and_region_share_a_name.csv", "Micronesia", 2020, 1.663),
        ("country_and_region_share_a_name.csv", "Micronesia 954", 2020, 1.693),
    ],
)
def test_the_shared_rates(case, name, country, year, right):
    path = case(f"tables/{name}")
    assert tfr(read_rates(path, country=country))[year] == pytest.approx(right, abs=0.001)


def test_footnotes_after_years_and_a_year_that_heads_its_groups(case):
    births, women = case("tables/footnote_digits.csv"), case("tables/footnote_women.csv")
    rates = read_rates(births, exposure=women, where={"Kind": "All"})
    assert tfr(rates)[[2000, 2002, 2005]].tolist() == pytest.approx([1.50, 1.54, 1.60], abs=0.001)


def test_the_shared_targets(case):
    with pytest.raises(InputError, match="only for France"):
        read_targets(case("targets/narrowed_by_other_columns.csv"), country="Japan")
    with pytest.raises(InputError, match="no row is for women"):
        read_targets(case("targets/narrowed_by_other_columns.csv"), country="France")
    with pytest.raises(InputError, match=r"0\.9 looks like a share among percentages"):
        read_targets(case("targets/percent_under_1.csv"))
    assert rows(read_targets(case("targets/survey_year.csv"))) == [("desired", 2008, 3.8)]


WPP = "LocID,ISO3_code,Location,Variant,Time"
SERIES = {
    "plain": "year,tfr\n2021,1.19\n2022,1.16",
    "bounds": "year,tfr_low,tfr,tfr_95u\n2021,1,1.19,2\n2022,1,1.16,2",
    "countries_across": "Year;France;Spain\n2021;1,84;1,19\n2022;1,79;1,16",
    "corner": "GEO/TIME,2021,2022\nFrance,1.84,1.79\nSpain,1.19 (p),1.16",
    "data_browser": "TIME,2021,2022\nFrance,1.84,1.79\nSpain,1.19,1.16",
    "one_row": "Series,2021,2022\nTotal fertility rate,1.19,1.16",
    "rows": ",2021,2022\nBirths,337380,329251\nTotal fertility rate,1.19,1.16\nMean age,32.6,32.6",
    "world_bank": "Country Name,Country Code,Indicator Name,Indicator Code,2019,2020,2021,2022\n"
    'Spain,ESP,"Fertility rate, total (births per woman)",SP.DYN.TFRT.IN,,,1.19,1.16\n'
    'Spain,ESP,"Wanted fertility rate (births per woman)",SP.DYN.WFRT,,,1,1\n'
    + "".join(f'Spain,ESP,"Women ages {a}-{a + 4}",W{a},1,1,1,1\n' for a in range(15, 50, 5)),
    "eurostat": "freq,indic_de,geo\\TIME_PERIOD\t2021\t2022\nA,AGEMOTH,ES\t32.6\t32.6\n"
    "A,TOTFERRT,ES\t1.19\t1.16 p\nA,TOTFERRT,FR\t1.84\t1.79",
    "owid": "Entity,Code,Year,Fertility rate - Sex: all - Age: all - Variant: estimates,"
    "Fertility rate - Sex: all - Age: all - Variant: medium\n"
    "Spain,ESP,2021,1.19,\nSpain,ESP,2022,1.16,\nSpain,ESP,2023,,1.2",
    "un_indicators": f"{WPP},Births,Births1519,CBR,TFR,NRR,LE15,LE65,Q1550\n"
    + "".join(
        f"724,ESP,Spain,Medium,{year},330,5,7,{value},0.6,68,21,20\n"
        for year, value in ((2021, 1.19), (2022, 1.16), (2024, 1.22))
    ),
    "spanish": "Año de registro;Indicador coyuntural de fecundidad\n2021;1,19\n2022;1,16",
    "footnote": "Year,TFR\n2021,1.19\n20223,1.16",
    "dates": "observation_date,SPDYNTFRTINESP\n2021-01-01,1.19\n2022-01-01,1.16",
    "per_thousand": 'Year,Total fertility rate (per 1000 women)\n2021,"1,190.0"\n2022,"1,160.0"',
    "titled": "Births, deaths and growth per 1,000\nYear,Deaths,TFR\n2021,9.5,1.19\n2022,9.7,1.16",
    "provisional": "By items,2021,2022 p)\nLive births,330,329\nTotal fertility rate,1.19,1.16",
    "variants": "year,Low,Medium,High\n2021,1,1.19,1.5\n2022,1,1.16,1.5",
    "zero_for_missing": "PERIOD,AUT,ESP,FRA,JPN\n2020,1,0,2,1\n2021,1,1.19,2,1\n2022,1,1.16,2,1",
    "un_portal": "IndicatorName,Location,Time,Sex,AgeStart,Age,Value\n"
    "Total fertility rate,Spain,2021,Both sexes,0,Total,1.19\n"
    "Total fertility rate,Spain,2022,Both sexes,0,Total,1.16",
    "few_years": "Index,Kind,Country,Remark,Number,Parent,2021,2022\n1,A,Spain,,7,9,1.19,1.16",
    "units": "country,2021,2022\n,-,-\nFrance,1.8,1.8\nSpain,1.19,1.16",
    "by_age": "year,15-29,30-49\n2021,0.026,0.04\n2022,0.024,0.04",
}


@pytest.mark.parametrize("name", SERIES)
def test_a_tfr_in_any_layout(save, name):
    found = read_tfr(save(SERIES[name], "WPP2024.csv"), "Spain")
    assert tfr(found).to_dict() == pytest.approx({2021: 1.19, 2022: 1.16})
    assert not [note for note in found.notes if note.startswith("Warning")]


@pytest.mark.parametrize(
    "text",
    [
        "country,2021,2022\nFrance,1.836,1.794\nSpain,1.190,1.160",
        "Code,Name,Kind,2021,2022\nFRA,France,Total fertility rate,1.836,1.794",
        "When,TFR\n2021,1.836\n2022,1.794",
    ],
)
def test_a_tfr_of_three_decimals_is_no_year(save, text):
    assert rows(read_tfr(save(text), "France")) == [(2021, 1.836), (2022, 1.794)]


def test_rates_with_countries_across(save):
    text = "TIME,AGE/GEO,Belgium,Spain\n" + long("{y},{a}-{b},50,{r}")
    assert tfr(read_rates(save(text), country="ESP"))[2001] == pytest.approx(1.57)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("indicator,year,value\nunplanned,2010,12%\nunwanted,2010,0.9", "looks like a share"),
        ("country,area,year,desired\nKenya,Nairobi,2010,2.9", "only for 'Nairobi'"),
        ("year,desired,population\n2010,3,married women", "only for 'married women'"),
        ("Survey,Characteristic,desired\n2008-09 DHS,Wealth : Lowest,5", "only for 'Wealth"),
        ("year,desired,who\n2010,3,men", "men's"),
    ],
)
def test_targets_that_are_not_all_womens_or_have_two_scales(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_targets(save(text), country="Kenya")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,wanted_tfr\n2021,1.6", "no column"),
        ("year,nrr\n2021,0.6\n2022,0.6", "no column"),
        ("Net reproduction rate\nyear,value\n2021,0.6", "'reproduction', not the period TFR"),
        ("cohort,tfr\n1970,1.5", "by birth cohort"),
        ("year,tfr\n2021,1190", "not a plausible TFR"),
        ("year,TFR (census),TFR (survey)\n2021,1.2,1.3", "differ"),
        ("year,variant,tfr\n2021,low,1.1\n2021,high,1.3", "several series"),
        ("year,age,asfr\n2021,20-24,0.05\n2021,25-29,0.1", "lacks rates at some ages"),
    ],
)
def test_what_is_not_one_period_tfr_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_tfr(save(text))


def test_the_uns_own_projection_and_the_hfds_summary(shared):
    path = shared / "data/world/wpp2024/tfr.csv.gz"
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    plain = next(float(line.split(",")[2]) for line in lines if line.startswith("ESP,2050"))
    assert tfr(read_projection(path, "Spain", {}))[2050] == plain
    summary = read_tfr(shared / "data/rates/TFR.xlsx", "Spain")
    by_age = read_tfr(shared / "data/rates/ESPasfrRR.txt")
    assert tfr(summary)[1960] == pytest.approx(tfr(by_age)[1960], abs=0.01)


PEOPLE = TableKind(
    subject="numbers of people",
    remedy="Give people by age and sex.",
    columns=("population", "popmale", "popfemale"),
    by_sex=True,
    scale="count",
)


@pytest.mark.parametrize(
    "text",
    [
        "Year Age Female Male Total\n2020 0-4 1100 1200 2300\n2020 5+ 3100 3200 6300",
        'year,sex,age,population\n2020,F,0-4,"1,100"\n2020,F,5+,3100\n2020,M,0-4,1200\n'
        "2020,M,5+,3200\n2020,T,0-4,2300",
        f"{WPP},AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal\n"
        "724,ESP,Spain,Estimates,2020,0-4,0,5,1.2,1.1,2.3\n"
        "724,ESP,Spain,Estimates,2020,5+,5,-1,3.2,3.1,6.3",
        "year,Women 0-4,Women 5+,Men 0-4,Men 5+\n2020,1100,3100,1200,3200",
    ],
    ids=["hmd", "long", "un", "across"],
)
def test_a_new_kind_only_declares_its_columns(save, text):
    table = read_table(save(text), PEOPLE).table
    assert table[["sex", "age", "open", "value"]].to_numpy().tolist() == [
        ["female", 0, False, 1100],
        ["female", 5, True, 3100],
        ["male", 0, False, 1200],
        ["male", 5, True, 3200],
    ]


def test_a_count_may_be_negative_and_have_no_ages(save):
    kind = replace(PEOPLE, ages="optional", plausible=(-1e9, 1e9))
    table = read_table(save("Net (thousands)\nyear,value\n2020-25,-2.76\n"), kind).table
    assert table[["year", "span", "sex", "value"]].to_numpy().tolist() == [[2022, 6, "", -2760]]


DEATHS = "".join(f"2000,{age},0.01,%s\n" for age in range(0, 60, 5))
READERS = {
    "rates": (read_rates, "year,age,rate,%s\n" + long("{y},{a}-{b},{r},%s")),
    "exposure": (
        lambda path: read_rates(path.with_name("births.csv"), exposure=path),
        "year,age,women,%s\n" + long("{y},{a}-{b},1000,%s"),
    ),
    "tfr": (read_tfr, "year,tfr,%s\n2021,1.2,%s\n"),
    "mortality": (inputs.read_mortality, "year,age,rate,%s\n" + DEATHS),
    "education": (inputs.read_education, "cohort,low,high,%s\n1950,0.5,0.1,%s\n"),
    "work": (inputs.read_work, "cohort,working,%s\n1950,0.5,%s\n"),
    "targets": (read_targets, "indicator,year,value,%s\ndesired,2000,2.1,%s\n"),
}


@pytest.mark.parametrize("name", READERS)
def test_an_unused_column_is_named_and_a_narrowing_one_is_not_dropped(save, name):
    read, text = READERS[name]
    save("year,age,births\n" + long("{y},{a}-{b},{r}"), "births.csv")

    def with_column(column, label):
        return read(save(text.replace("%s", column, 1).replace("%s", label)))

    assert "Ignored 1 column: 'checked by'." in " ".join(with_column("checked by", "Ana").notes)
    assert "only for" not in " ".join(with_column("residence", "Total").notes)
    for column, label in (("marital status", "Widowed"), ("kind", "Urban")):
        if name in ("education", "work", "targets"):
            with pytest.raises(InputError, match=f"only for '{label}'"):
                with_column(column, label)
        else:
            assert f"only for '{label}'" in " ".join(with_column(column, label).notes)


def test_targets_are_picked_and_laid_out_as_rates_are(save):
    text = "Country;Residence;Indicator;2003;2008-09\nKenya;Urban;desired;3,4;3,1\n"
    path = save(text + "Peru;Urban;desired;2,3;2,2\n")
    choice = Choices({"where": {"Residence": "Urban"}}, {"targets": path}).of("targets")
    assert rows(read_targets(path, choice, "Kenya")) == [
        ("desired", 2003, 3.4),
        ("desired", 2008, 3.1),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,unplanned (%),unwanted (%)\n2010,12,0.9",
        "indicator,year,value,unit\nunplanned,2010,12,%\nunwanted,2010,0.9,percent",
    ],
)
def test_a_stated_percentage_may_be_under_one(save, text):
    assert read_targets(save(text)).table["value"].tolist() == [0.12, 0.009]


def test_two_digit_ends_of_spans():
    labels = ["2008-09", "1999/00", "2030-35", "1995-00", "2008-11", "2030-29"]
    spans = [(2008, 2009), (1999, 2000), (2030, 2035), (1995, 2000), None, None]
    assert list(map(parse_years, labels)) == spans


def test_a_large_file_gives_what_it_would_if_read_whole(save, monkeypatch):
    places = (
        "250,FRA,France",
        "724,ESP,Spain",
        "583,FSM,Micronesia (Fed. States of)",
        "900,,World",
    )
    lines = (
        long(f"{place},{variant},{{y}},{{a}}-{{b}},{{r}}", scale + number / 10)
        for number, place in enumerate(places)
        for variant, scale in (("High", 2), ("Medium", 1))
    )
    path = save(f"{WPP},AgeGrp,ASFR\n" + "".join(lines), "WPP2024.csv")
    once = "country,year,15-19,20-24,25-29,30-34,35-39,40-44,45-49\n" + "".join(
        by_year(",{y},{r}").replace(",", f"{name},", 1) for name in ("Peru", "Chile", "Spain")
    )
    names = ("Spain", "ES", "France", "Micronesia", "World")

    def read():
        tables = [rows(read_rates(path, country=name)) for name in names]
        tables.append(rows(read_rates(path, where={"Location": "Spain"})))
        tables.append(rows(read_projection(path, "ESP", {"where": {"Variant": "High"}})))
        tables.append(rows(read_rates(save(once), country="Spain")))
        return tables, [len(one.tables["all"]) for one in inputs.read_schedules(path).schedules]

    whole = read()
    monkeypatch.setattr(tabular, "LARGE", 0)
    assert read() == whole
    with pytest.raises(InputError, match="FRA, ESP, FSM and World"):
        read_rates(path, country="Peru")


@pytest.mark.parametrize(
    ("columns", "labels"),
    [
        ("country,region", "Spain,Southern Europe"),
        ("area", "National"),
        ("group", "Women 15-49"),
        ("original_source,isced_version", "INE,ISCED 2011"),
        ("source", "France"),
        ("Nation", "Spain"),
    ],
)
def test_a_column_that_only_describes_everyone_narrows_nothing(save, columns, labels):
    path = save(f"year,desired,{columns}\n2010,2.2,{labels}")
    assert rows(read_targets(path, country="Spain")) == [("desired", 2010, 2.2)]


@pytest.mark.parametrize(
    ("columns", "labels"), [("country,region", "Spain,Galicia"), ("Nation", "France")]
)
def test_another_place_is_refused_under_any_heading(save, columns, labels):
    path = save(f"year,desired,{columns}\n2010,2.2,{labels}")
    with pytest.raises(InputError, match=f"only for '{labels.split(',')[-1]}'"):
        read_targets(path, country="Spain")


def test_a_country_is_told_from_the_region_of_its_name_without_codes(save):
    path = save("location,year,tfr\nMicronesia,2020,2.9\nMicronesia (Fed. States of),2020,2.7")
    for name in ("Micronesia", "FSM"):
        assert rows(read_tfr(path, name)) == [(2020, 2.7)]
    assert rows(read_tfr(path, where={"location": "Micronesia"})) == [(2020, 2.9)]


@pytest.mark.parametrize(
    ("column", "label", "other"),
    [
        ("country", "Spain (INE)", "Spain (Galicia)"),
        ("country", "Spain (2018 survey)", "France (INSEE)"),
        ("origin", "DHS", "USA"),
        ("sex", "both", "male"),
    ],
)
def test_a_source_or_both_sexes_is_noted_and_a_part_refused(save, column, label, other):
    targets = read_targets(save(f"year,desired,{column}\n2010,2.2,{label}"), country="Spain")
    assert rows(targets) == [("desired", 2010, 2.2)]
    assert f"'{column}'" in " ".join(targets.notes)
    with pytest.raises(InputError, match=r"only for|no row is for women"):
        read_targets(save(f"year,desired,{column}\n2010,2.2,{other}"), country="Spain")
