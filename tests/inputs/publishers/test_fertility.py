"""The layouts of the Human Fertility Collection, Eurostat and World Population Prospects."""

import pytest

import comfert
from inputs import InputError, read_mortality, read_rates, read_schedules
from inputs.errors import PopulationChoiceError

from ..support import rows, workbook

HFC = """Country,Region,Urban,Origin,Year1,Year2,Age,AgeInt,AgeDef,Vitality,ASFR,CPFR,RefCode
AUT,.,.,.,2000,2000,14,-99,ACY,1,0.001,0,AUT_01
AUT,.,.,.,2000,2000,30,1,ACY,1,0.11,0.9,AUT_01
AUT,.,.,.,2000,2000,30,1,ACY,1,0.12,0.9,AUT_02
AUT,.,.,.,2001,2001,30,1,ACY,1,0.13,0.9,AUT_02
AUT,.,.,.,2001,2001,30,1,ARDY,1,0.14,0.9,AUT_02
AUT,.,.,.,2001,2001,31,1,ARDY,1,0.16,0.9,AUT_02
AUT,2,.,.,2000,2000,30,1,ACY,1,0.17,0.9,AUT_03
"""
EUROSTAT = """freq,unit,age,agedef,geo\\TIME_PERIOD\t2000 \t2001
A,NR,TOTAL,COMPLET,EL\t1.3 \t1.3 p
A,NR,Y20-21,COMPLET,EL\t0.05 \t0.06 p
A,NR,Y20,COMPLET,EL\t0.04 e\t0.05 bep
A,NR,Y21,COMPLET,EL\t0.06 \t: c
A,NR,Y_GE50,COMPLET,EL\t0.0001 \t:
A,NR,Y20,REACH,EL\t0.03 \t0.03
A,NR,Y20,COMPLET,AD\t: \t:
"""
WPP = [
    ["Index", "Variant", "Region, subregion, country or area *", "Location code",
     "ISO3 Alpha-code", "Type", "Year", "20-24", "25-29"],
    [1, "Estimates", "WORLD", 900, "", "World", 2000, 150, 160],
    [2, "Estimates", "Groups", 1802, "", "Label/Separator", "", "...", "..."],
    [3, "Estimates", "Türkiye", 792, "TUR", "Country/Area", 2000, 140.5, 130],
]  # fmt: skip
WPP_LONG = """LocID,ISO3_code,Location,Variant,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births
724,ESP,Spain,Medium,2023,20-24,20,5,20.5,9,25
724,ESP,Spain,Medium,2024,20-24,20,5,21.5,9,25
"""


def test_the_collections_choices_are_named_together(save):
    with pytest.raises(InputError, match=r"AUT and AUT:Region=2. Pick one with country="):
        read_rates(save(HFC))
    with pytest.raises(InputError, match=r"AUT_02 \(2000-2001\).*age_definition=.*reference="):
        read_rates(save(HFC), country="Austria")
    with pytest.raises(InputError, match=r"no source 'AUT_09'.*AUT_01 and AUT_02"):
        read_rates(save(HFC), country="Austria", reference="AUT_09")


@pytest.mark.parametrize(
    ("options", "rates"),
    [
        ({"reference": "aut_01"}, [0.001, 0.11]),
        ({"reference": "AUT_02", "age_definition": "ACY"}, [0.12, 0.13]),
        ({"reference": "AUT_01,AUT_02", "age_definition": "completed"}, [0.001, 0.11, 0.13]),
        ({"age_definition": "reached"}, [0.15]),
        ({"country": "AUT:Region=2"}, [0.17]),
    ],
)
def test_the_collections_choices_are_made(save, options, rates):
    assert comfert.rates(save(HFC), **{"country": "AT"} | options)["asfr"].tolist() == rates


def test_ages_reached_keep_their_total_as_completed_ages(save):
    text = "year,age,asfr\n" + "".join(f"2000,{age},0.0{age}\n" for age in range(49, 14, -1))
    text = text.replace("0.049", "0.001")
    table = read_rates(save(text), age_definition="ARDY").table
    assert table["asfr"].sum() == pytest.approx(read_rates(save(text)).table["asfr"].sum())
    assert table.set_index("age")["asfr"][30] == 0.0305


def test_eurostat_gives_single_ages_where_it_has_them_all(save):
    rates = read_rates(save(EUROSTAT), country="Greece", age_definition="completed")
    assert rows(rates) == [
        (2000, 20, 1, 0.04),
        (2000, 21, 1, 0.06),
        (2000, 50, 5, 0.0001),
        (2001, 20, 2, 0.06),
    ]
    assert "flags (b, c, e, p)" in rates.notes[0]
    with pytest.raises(InputError, match="two definitions of age"):
        read_rates(save(EUROSTAT), country="EL")
    assert "without figures: AD" in read_schedules(save(EUROSTAT), age_definition="ACY").notes[-1]
    with pytest.raises(InputError, match="split by agedef"):
        read_mortality(save(EUROSTAT), country="EL")


@pytest.mark.parametrize(
    "text",
    [
        "unit,age,geo\\time\t2000\nNR,Y20,ES\t0.04 p",
        "2000\tunit,age,geo\\time\n0.04 p\tNR,Y20,ES",
        "unit,age,geo\\time\t2000\tseen\nNR,Y20,ES\t0.04 p\tyes",
        'Fertility rates\n"unit,age,geo\\time",2000\n"NR,Y20,ES",0.04 p\nSource: Eurostat',
    ],
)
def test_eurostats_table_after_editing(save, text):
    assert rows(read_rates(save(text))) == [(2000, 20, 1, 0.04)]


def test_the_uns_workbook_gives_its_estimates(save):
    path = save(workbook(Medium=WPP, Estimates=WPP), "un.xlsx")
    assert [schedule.population for schedule in read_schedules(path).schedules] == ["WORLD", "TUR"]
    assert rows(read_rates(path, country="Turkey")) == [(2000, 20, 5, 0.1405), (2000, 25, 5, 0.13)]


def test_the_uns_projections_are_never_read_as_observed(save):
    assert rows(read_rates(save(WPP_LONG, "WPP2024_Fertility.csv"))) == [(2023, 20, 5, 0.0205)]
    with pytest.raises(InputError, match="not a projection"):
        read_rates(save(WPP_LONG))


def test_eurostats_spain_agrees_with_the_hfds(shared):
    tables = [
        read_rates(shared / "data/rates" / file, country="Spain").table
        for file in ("estat_demo_frate.tsv", "ESPasfrRR.txt")
    ]
    eurostat, hfd = ((t["asfr"] * t["width"]).groupby(t["year"]).sum() for t in tables)
    gap = (eurostat - hfd).loc[1980:].dropna()
    assert len(gap) == 37
    assert gap.abs().max() < 0.03


def test_the_collections_us_file(shared):
    path = shared / "data/rates/USA_ASFRstand_BO.txt"
    (usa,) = read_schedules(path, reference="USA_01", age_definition="ACY").schedules
    assert list(usa.tables) == ["all", "1", "2", "3", "4", "5+"]
    assert tuple(usa.tables["1"].iloc[1]) == (1917, 15, 1, 0.01264)


def test_a_file_of_several_populations_asks_for_a_choice(save):
    for country in (None, "Spain"):
        with pytest.raises(PopulationChoiceError) as refusal:
            read_rates(save(HFC), country=country)
        assert refusal.value.remedy == "Pick one with country=."
        assert refusal.value.for_command_line().endswith("Pick one with --country.")
