import numpy as np
import pytest
from scipy.special import logit

from comfert.model.transitions import WORK_BY_LEVEL
from inputs import InputError, read_education, read_work

YEARS = (1990, 1993, 1996, 1999, 2000)
RISING = (28, 32.2, 36.4, 40.6, 42)  # 0.7 times a line from 40 to 60
MODELLED, NATIONAL = "SL.TLF.CACT.FE.ZS", "SL.TLF.CACT.FE.NE.ZS"


def owid(values=RISING, column="Female labor force participation rate", years=YEARS):
    lines = [f"Korea,KOR,{year},{value}" for year, value in zip(years, values, strict=False)]
    return "\n".join([f"Entity,Code,Year,{column}", "World,OWID_WRL,1990,50", *lines])


def world_bank(series, header="Indicator Name,Indicator Code", year="{}"):
    years = ",".join(year.replace("{}", str(y)) for y in (1989, *YEARS))
    lines = [f'"Korea, Rep.",KOR,Rate,{c},..,{",".join(map(str, v))},' for c, v in series.items()]
    title = '"Data Source","World Development Indicators",\n'
    return "\n".join([title, f"Country Name,Country Code,{header},{years},", *lines])


SAVED = {
    "OWID": owid(),
    "OWID's short name": owid(column="sl_tlf_cact_fe_zs"),
    "World Bank": world_bank({MODELLED: RISING}),
    "several": world_bank({"SP.POP.TOTL": [4e7] * 5, NATIONAL: [9] * 5, MODELLED: RISING}),
    "units": world_bank({MODELLED: RISING}).replace("2000,\n", "2000,\n,,,,%,%,%,%,%,%\n"),
    "national": world_bank({MODELLED: [""] * 5, NATIONAL: RISING}),
    "DataBank": world_bank({MODELLED: RISING}, "Series Name,Series Code", "{} [YR{}]")
    + "\n,,,\nLast Updated: 03/24/2025,,,",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_cohort_has_the_scaled_rate_of_the_year_it_turned_42(save, form):
    work = read_work(save(SAVED[form]), country="South Korea")
    assert work.table["cohort"].tolist() == list(range(1948, 1959))
    for level in ("low", "middle", "high"):
        assert work.table[level].to_numpy() == pytest.approx(np.linspace(0.4, 0.6, 11))
    assert work.last_observed == 1958
    assert "turned 42, divided by 0.7" in work.notes[1]
    assert "work alike" in work.notes[-1]


def test_education_splits_the_share_and_keeps_its_total(save):
    education = read_education(save("cohort,low,high\n1948,0.8,0.1\n1958,0.2,0.3", "levels.csv"))
    work = read_work(save(owid()), country="KOR", education=education)
    ends = work.table.iloc[[0, -1], 1:].to_numpy()
    assert (ends * education.table.iloc[:, 1:]).sum(axis=1).tolist() == pytest.approx(
        [0.4, 0.6], abs=1e-5
    )
    assert np.diff(logit(ends[0])) == pytest.approx(np.diff(WORK_BY_LEVEL), abs=1e-4)
    assert "levels.csv" in work.notes[-1]


@pytest.mark.parametrize(("rate", "share"), [(80, 0.95), (98, 0.98)])
def test_a_high_rate_is_capped_but_never_lowered(save, rate, share):
    work = read_work(save(owid([rate] * 5)), country="KOR")
    assert set(work.table["low"]) == {share}
    assert "0.95 in 11 cohorts" in work.notes[2]


def test_one_odd_year_is_smoothed(save):
    text = owid([35] * 5 + [70] + [35] * 5, years=range(1990, 2001))
    assert read_work(save(text), country="KOR").table["low"].max() == 0.6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (owid(RISING[:4]), "South Korea has 4 values from 1990 to 1999"),
        (owid(years=range(1990, 1995)), "5 values from 1990 to 1994"),
        (owid([]), "no rows for South Korea, only for OWID_WRL"),
        (world_bank({MODELLED: [""] * 5}), "has 0 values"),
        (owid(years=[1990] * 5), "row 4.*1990 is also in row 3"),
        (owid([28, 320, 36, 40, 42]), "row 4.*320 is out of range"),
        (owid([28, "32,2", 36, 40, 42]), "row 4: it has 5 cells"),
        (owid(column="Male labor force participation rate"), "no column for the labour"),
        (owid(column="Ratio of female to male labor force participation"), "no column for"),
        (owid(column="Female labor force participation (ages 15-24)"), "no column for"),
        (world_bank({"SL.TLF.TOTL.FE.ZS": RISING}), "holds SL.TLF.TOTL.FE.ZS, not.*Download"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_work(save(text), country="KOR")


def test_the_wrong_option(save):
    with pytest.raises(InputError, match="says nothing of education"):
        read_education(save(owid()), country="KOR")
