"""A population, death rates and migrants, as their publishers lay them out and as people type them.

The publishers' layouts are made up here, with the figures of `persons`, `rate` and `moves`.
"""

import numpy as np
import pandas as pd
import pytest

from inputs import InputError
from inputs.population import read_inputs

SEXES = {"female": 1, "male": 2}
UN = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location"
UN += ",VarID,Variant,Time"
PLACES = {
    "1,900,,,,1,1,World,0,World,2,Medium": 100,
    "9,724,,ESP,ES,724,4,Country/Area,925,Spain,2,Medium": 1,
}
ABRIDGED = [0, 1, *range(5, 101, 5)]


def persons(sex, age):
    return 250_000 - 1234 * age - SEXES[sex]


def rate(sex, age):
    return round(SEXES[sex] * 1e-4 * np.exp(0.075 * age), 6)


def moves(sex, age):
    return 1500 - 31 * age * SEXES[sex]


def read(name, *files, country="Spain", **options):
    return read_inputs({name: list(files)}, country, options)[name]


def holds(found, figure, ages, years):
    wanted = [(y, s, a, figure(s, a)) for y in years for s in SEXES for a in ages]
    table = found.table[["year", "sex", "age", found.VALUE]]
    pd.testing.assert_frame_equal(
        table, pd.DataFrame(wanted, columns=table.columns), check_dtype=False
    )


def plain(figure, column, ages=range(0, 101, 5), when="2024", head="year"):
    rows = [f"{when},{sex},{age},{figure(sex, age)}" for sex in SEXES for age in ages]
    return "\n".join([f"{head},sex,age,{column}", *rows])


def hmd(title, figure, years=("2023", "2024")):
    rows = [
        f"  {year}  {age}{'+' * (age == 110)}  {figure('female', age)}  {figure('male', age)}  1"
        for year in years
        for age in range(111)
    ]
    head = f"Spain, {title}\tLast modified: 12 Sep 2025;  Methods Protocol: v6 (2017)\n"
    return "\n".join([head, "  Year  Age  Female  Male  Total", *rows])


def eurostat(dimension, labels, figure, ages):
    """`ages` are codes, with the age whose figure each has in 2023 and 2024, or None."""
    rows = [f"freq,{dimension},age,sex,geo\\TIME_PERIOD\t2023 \t2024 "]
    for label, scale in labels.items():
        for code, age in ages.items():
            for letter, sex in (("F", "female"), ("M", "male"), ("T", "male")):
                for geo, size in (("ES", scale), ("FR", 2)):
                    text = ":" if age is None or not size else f"{size * figure(sex, age):.10g}"
                    rows.append(f"A,{label},{code},{letter},{geo}\t{text} \t{text} p")
    return "\n".join(rows)


def single_codes(last):
    return {f"Y{age}": age for age in range(1, last)} | {"Y_LT1": 0}


def un_ages(ages):
    for age, end in zip(ages, [*ages[1:], None], strict=True):
        label = f"{age}+" if end is None else age if end == age + 1 else f"{age}-{end - 1}"
        yield age, f"{label},{age},{end - age if end else -1}"


@pytest.mark.parametrize(("name", "january"), [("", False), ("1January", True)])
@pytest.mark.parametrize("ages", [range(101), range(0, 101, 5)])
def test_the_uns_population(save, name, january, ages):
    rows = [
        f"{place},{year},{year}.5,{group},{persons('male', age) * size / 1000},"
        f"{persons('female', age) * size / 1000},1"
        for place, size in PLACES.items()
        for year in (2023, 2024)
        for age, group in un_ages(ages)
    ]
    header = f"{UN},MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal"
    file = save("\n".join([header, *rows]), f"WPP2024_Population{name}ByAgeSex_Medium.csv")
    found = read("base_population", file)
    holds(found, persons, ages, (2023, 2024))
    assert found.january == january
    assert not any("Nothing gives" in note for note in found.notes)


def test_the_uns_life_tables_of_the_past_and_the_future(save):
    def file(year):
        rows = [
            f"{place},{year},{year}.5,{code},{sex.title()},{group},"
            f"{rate(sex, age) if sex in SEXES else 0.5},0.1,0.9,9,1,8,0.9,80,8,0.5"
            for place in PLACES
            for code, sex in enumerate(("male", "female", "total"), 1)
            for age, group in un_ages(ABRIDGED)
        ]
        header = (
            f"{UN},MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
        )
        return save("\n".join([header, *rows]), f"WPP2024_Life_Table_Abridged_Medium_{year}.csv")

    holds(read("death_rates", file(2023), file(2050)), rate, ABRIDGED, (2023, 2050))
    with pytest.raises(InputError, match="the same cells"):
        read("death_rates", file(2023), file(2023))


def test_the_uns_net_migrants_among_its_indicators(save):
    header = f"{UN},TPopulation1July,TPopulationMale1July,TPopulationFemale1July,Births,Births1519"
    header += ",TFR,DeathsMale,DeathsFemale,LE15,LE65,LE80,Q0040,Q1550,NetMigrations,CNMR"
    rows = [
        f"{place},{year},{'7.5,' * 13}{size * net},2.1"
        for place, size in PLACES.items()
        for year, net in ((2023, 119.099), (2050, -2.5))
    ]
    found = read("migration", save("\n".join([header, *rows]), "WPP2024_Indicators_Medium.csv"))
    assert found.table.to_numpy().tolist() == [[2023, 119_099], [2050, -2500]]


def un_workbook(title, columns, rows):
    head = (
        'Index,Variant,"Region, subregion, country or area *",Notes,Location code,ISO3 Alpha-code'
    )
    lines = [f"1,Estimates,Spain,,724,ESP,Country/Area,2023,{row}" for row in rows]
    return "\n".join(
        ["World Population Prospects 2024", f'"{title}"', f"{head},Type,Year,{columns}", *lines]
    )


def test_the_uns_workbooks_have_a_sex_each(save):
    ages = range(0, 101, 5)
    groups = ",".join(label.split(",")[0] for _, label in un_ages(ages))
    people, deaths = [], []
    for sex in SEXES:
        title = f"File POP/02-2: {sex.title()} population by five-year age group (thousands)"
        row = ",".join(str(persons(sex, age) / 1000) for age in ages)
        people.append(save(un_workbook(title, groups, [row]), f"p{len(people)}.csv"))
        title = f"File MORT/07-2: {sex.title()} abridged life table, by region and country"
        columns = (
            'Age (x),Age interval (n),"Central death rate m(x,n)","Probability of dying q(x,n)"'
        )
        rows = [f"{group.partition(',')[2]},{rate(sex, a)},0.5" for a, group in un_ages(ABRIDGED)]
        deaths.append(save(un_workbook(title, columns, rows), f"d{len(deaths)}.csv"))
    holds(read("base_population", *people), persons, ages, [2023])
    holds(read("death_rates", *deaths), rate, ABRIDGED, [2023])
    with pytest.raises(InputError, match="only females"):
        read("base_population", people[0])


@pytest.mark.parametrize(
    ("codes", "ages"),
    [
        (single_codes(100) | {"Y_OPEN": 100}, range(101)),
        (single_codes(85) | {"Y85": None, "Y86": None, "Y_OPEN": 85}, range(86)),
        (
            {f"Y{age}-{age + 4}": age for age in range(5, 85, 5)}
            | {"Y_LT5": 0, "Y_GE75": 1, "Y_GE80": 1, "Y_GE85": 85},
            range(0, 86, 5),
        ),
    ],
    ids=["demo_pjan", "an earlier open age", "demo_pjangroup"],
)
def test_eurostats_population(save, codes, ages):
    text = eurostat("unit", {"NR": 1}, persons, {"TOTAL": 0, "UNK": 0} | codes)
    found = read("base_population", save(text, "download.tsv"))
    holds(found, persons, ages, (2023, 2024))
    assert found.january


def test_eurostats_life_table(save):
    codes = single_codes(95) | {"Y_GE85": None, "Y_GE95": 95}
    text = eurostat("indic_de", {"DEATHRATE": 1, "LIFEXP": 900, "PROBDEATH": 0.9}, rate, codes)
    holds(read("death_rates", save(text, "demo_mlifetable.tsv")), rate, range(96), (2023, 2024))


def test_eurostats_migrants(save):
    codes = single_codes(100) | {"TOTAL": 0, "Y_GE100": 100}
    assumed = save(
        eurostat("projection", {"BSL": 1, "HMIGR": 2}, moves, codes), "proj_23nanmig.tsv"
    )
    with pytest.raises(InputError, match="BSL"):
        read("migration", assumed)
    holds(read("migration", assumed, where={"projection": "BSL"}), moves, range(101), (2023, 2024))

    came = save(eurostat("agedef", {"COMPLET": 3, "REACH": 9}, persons, codes), "migr_imm8.tsv")
    went = save(eurostat("agedef", {"COMPLET": 0, "REACH": 2}, persons, codes), "migr_emi2.tsv")
    holds(read("migration", came, went), persons, range(101), (2023, 2024))
    with pytest.raises(InputError, match="immigrants, without"):
        read("migration", came)
    with pytest.raises(InputError, match="in each file's name"):
        read("migration", save(came.read_text(), "download.tsv"))

    balance = "freq,indic_de,geo\\TIME_PERIOD\t2023 \t2024 \nA,CNMIGRAT,ES\t642296 \t-5 p\n"
    balance += "A,CNMIGRATRT,ES\t13.3 \t0 p\nA,JAN,ES\t48085361 \t48619695 "
    assert read("migration", save(balance, "demo_gind.tsv")).table["migrants"].tolist() == [
        642296,
        -5,
    ]


def test_the_hmds_population_and_death_rates(save):
    people = save(hmd("Population size (1-year)", persons, ("2023-", "2023+", "2024")), "p.txt")
    found = read("base_population", people)
    holds(found, persons, range(111), (2023, 2024))
    assert found.january
    deaths = save(hmd("Death rates (period 1x1), ", rate), "Mx_1x1.txt")
    holds(read("death_rates", deaths), rate, range(111), (2023, 2024))
    for name, file in (("base_population", deaths), ("death_rates", people), ("migration", people)):
        with pytest.raises(InputError, match="it holds"):
            read(name, file)


def test_the_hmds_real_files(shared):
    folder = shared / "data/mortality"
    found = read("death_rates", folder / "IRL.Mx_1x1.txt", country="Ireland")
    assert found.table.iloc[0].tolist() == [1950, "female", 0, 0.040251]
    assert found.years == list(range(1950, 2015))
    with pytest.raises(InputError, match="by birth cohort"):
        read("death_rates", folder / "ESP_cMx_1x1.txt")
    with pytest.raises(InputError, match="only females"):
        read("death_rates", folder / "fltper_1x1.txt", country="USA")


@pytest.mark.parametrize(
    ("text", "year", "january"),
    [
        (plain(persons, "population"), 2024, False),
        (plain(persons, "population", when="2024-01-01", head="date"), 2024, True),
        (plain(persons, "population", when="2024-07-01", head="date"), 2024, False),
        (plain(persons, "persons", when="31.12.2023"), 2024, True),
        (plain(persons, "value", when="2024,1", head="year,month"), 2024, True),
        (
            "Population on 1 January 2024\n" + plain(persons, "count", when="x", head="note"),
            2024,
            True,
        ),
        (plain(lambda *cell: persons(*cell) / 1000, "Population (thousands)"), 2024, False),
    ],
    ids=range(7),
)
def test_a_plain_population_and_its_date(save, text, year, january):
    found = read("base_population", save(text))
    holds(found, persons, range(0, 101, 5), [year])
    assert found.january == january


def test_a_table_without_years_serves_for_all(save):
    found = read("death_rates", save(plain(rate, "mx", ABRIDGED, when="x", head="note")))
    holds(found, rate, ABRIDGED, [0])
    assert "every year" in found.notes[0]


@pytest.mark.parametrize(
    ("text", "years", "migrants"),
    [
        ("year,net_migration\n2024,100\n2030,-50", [2024, 2030], [100, -50]),
        ("year,immigrants,emigrants\n2024,100,30", [2024], [70]),
        ("year,sex,migrants\n2024,F,10\n2024,M,30", [2024], [40]),
        ("period,migrants\n2020-2024,500", range(2020, 2025), [100] * 5),
        ("period,migrants per year\n2020-2024,500", range(2020, 2025), [500] * 5),
        ("period,mig\n2020-2025,50\n2025-2030,150", range(2020, 2031), [10] * 5 + [20] + [30] * 5),
    ],
    ids=range(6),
)
def test_totals_of_migrants(save, text, years, migrants):
    table = read("migration", save(text)).table
    assert table.to_dict("list") == {"year": list(years), "migrants": migrants}


def test_ages_without_migrants_have_none(save):
    table = read("migration", save("year,age,migrants\n2024,20-24,80\n2024,30-34,-20")).table
    men = table[table["sex"] == "male"]
    assert men[["age", "migrants"]].to_numpy().tolist() == [
        [0, 0],
        [20, 40],
        [25, 0],
        [30, -10],
        [35, 0],
    ]


def test_an_incomplete_year_is_left_out_and_named(save):
    later = plain(persons, "population", range(0, 50, 5), when="2025").partition("\n")[2]
    found = read("base_population", save(f"{plain(persons, 'population')}\n{later}"))
    assert found.years == [2024]
    assert "in 2025, males have no figure for age 50" in found.notes[-1]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("base_population", plain(persons, "population", when="x", head="note"), "no year"),
        ("base_population", plain(persons, "population", [*range(40), *range(41, 101)]), "age 40"),
        ("base_population", plain(persons, "population", range(15, 101)), "age 0"),
        ("base_population", plain(moves, "population"), "not a plausible"),
        ("base_population", "year,age,population\n2024,0-4,5\n2024,5+,70", "not by sex"),
        ("base_population", plain(persons, "pop", when="2024,4", head="year,month"), "1 January"),
        ("death_rates", plain(rate, "rate", range(55)), "age 55"),
        ("death_rates", plain(lambda *cell: 1000 * rate(*cell), "rate"), "per 1000"),
        ("death_rates", plain(rate, "qx"), "no column"),
        ("migration", plain(moves, "net").replace("female", "femal", 1), "'femal' is not a sex"),
        ("migration", "year,net migration rate\n2024,2.5", "no column"),
    ],
    ids=range(11),
)
def test_a_table_that_cannot_serve_is_refused(save, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, save(text))
