import pytest

from inputs import InputError, read_mortality

from .support import rows

GROUPS = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 110, 5)), "110+"]
STARTS = [0, 1, *range(5, 55, 5)]
EXPECTED = [(1952, 0, 1, 0.01), (1952, 1, 4, 0.01), *((1952, age, 5, 0.01) for age in STARTS[2:])]


def hmd(title, columns="Female Male Total", years="1952"):
    body = "".join(f"  {years}  {group}  0.01  0.02  0.015\n" for group in GROUPS)
    return f"Spain, {title}\tLast modified: 01 Jan 2020\n\n  Year  Age  {columns}\n{body}"


def plain(header="year,age,rate", ages=STARTS, rest="0.01"):
    return header + "".join(f"\n1952,{age},{rest}" for age in ages)


@pytest.mark.parametrize(
    ("text", "by"),
    [
        (hmd("Death rates (period 5x1), "), "period"),
        (hmd("Death rates (cohort 5x5), ", years="1950-1954"), "cohort"),
        (hmd("Life tables (period 5x1), Females", "mx qx ax"), "period"),
        (hmd("Life tables (cohort 5x1), Females", "mx qx ax"), "cohort"),
        (plain(), "period"),
        (plain("cohort,age,mx"), "cohort"),
        (plain(ages=["<1", *GROUPS[1:]]), "period"),
        (plain("year,age,rate per 1000", rest="10"), "period"),
        (plain("year,age,sex,mx", rest="Female,0.01") + plain("", rest="Male,0.02"), "period"),
    ],
)
def test_womens_rates_are_read_to_age_54(save, text, by):
    mortality = read_mortality(save(text))
    assert (rows(mortality), mortality.by) == (EXPECTED, by)


def test_an_hmd_table_without_its_title_gets_a_note(save):
    text = hmd("Death rates (cohort 5x1)").split("\n", 1)[1]
    assert "by period" in read_mortality(save(text)).notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hmd("Life tables (period 5x1), Males", "mx qx ax"), "for men"),
        (hmd("Life tables (period 5x1), Total", "mx qx ax"), "both sexes"),
        (hmd("Deaths (period 5x1), "), "counts, not death rates"),
        (plain("year,age,sex,mx", rest="M,0.01"), "no row is for women"),
        (plain(ages=STARTS[:-1]), "age 50"),
        (plain(ages=[*STARTS[:-1], "50+"]), "age 50"),
        (plain(rest="10"), "row 2, column 'rate': 10 is not a plausible"),
        (plain("year,age,qx"), "no column of rates"),
        (plain("year,age,iso3,mx", rest="ESP,0.01") + plain("", rest="FRA,0.01"), "ESP and FRA"),
    ],
)
def test_refusals(save, text, message):
    with pytest.raises(InputError, match=message):
        read_mortality(save(text))
