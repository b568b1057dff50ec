import pytest

from comfert.fitting.targets import read_targets
from inputs import InputError, read_education, read_work

from .support import rows, workbook


@pytest.mark.parametrize(
    "text",
    [
        "cohort,low,middle,high\n1970,0.1,0.61,0.29\n1950,0.49,0.4,0.11",
        "cohort,low,high\n1950,0.49,0.11\n1970,0.1,0.29",
        "Birth cohort;Medium;High\n1950;40,0;11\n1970;61;29",
        "cohort,low,middle,high\n1950,49%,40%,11%\n1970,10%,NA,29%\n1990,NA,NA,50%",
        "cohort,low,middle\n1948-1952,0.49,0.4\n1968-1972,0.1,0.61",
    ],
)
def test_education(save, text):
    assert rows(read_education(save(text))) == [(1950, 0.49, 0.4, 0.11), (1970, 0.1, 0.61, 0.29)]


def test_rounded_shares_are_scaled_to_one(save):
    education = read_education(save("cohort,low,middle,high\n1950,33,33,33"))
    assert rows(education)[0][1:] == pytest.approx([1 / 3] * 3)
    assert "scaled" in education.notes[-1]


def test_one_share_of_working_women_applies_to_every_level(save):
    work = read_work(save("cohort,working (%)\n1950,45.3\n1960,.\n"))
    assert rows(work) == [(1950, 0.453, 0.453, 0.453)]
    assert work.notes[-1] == "Left out 1 cohort with missing figures."


@pytest.mark.parametrize(
    "text",
    [
        "indicator,year,value\nunplanned,1985,0.18\nDesired,1990,2.17\ndesired,1981,2.63",
        "year,desired,unplanned,unwanted\n1981,2.63,,\n1985,,18,\n1990,2.17,,",
    ],
)
def test_targets_long_or_wide(save, text):
    expected = [("desired", 1981, 2.63), ("desired", 1990, 2.17), ("unplanned", 1985, 0.18)]
    assert rows(read_targets(save(text))) == expected


def test_no_targets_is_a_valid_table(save):
    table = read_targets(save("indicator,year,value\n")).table
    assert (list(table), len(table)) == (["indicator", "year", "value"], 0)
    assert (table["year"].dtype, table["value"].dtype) == ("int64", "float64")


def test_a_misspelt_target_column_is_named(save):
    targets = read_targets(save("year,desired,unplaned\n1990,2.1,0.2"))
    assert targets.notes == ("Ignored 1 column: 'unplaned'.",)


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_education, "cohort,low,middle,high\n1950,0.5,0.9,1", "row 2: the shares add to 2.4"),
        (read_education, "cohort,low,high\n1950,0.8,0.4", "row 2: the shares add to 1.2"),
        (read_education, "cohort,low\n1950,0.8", "two or three levels"),
        (read_education, "year,low,high\n1950,0.5,0.1", "no birth cohorts"),
        (read_education, "cohort,low,high\n1950,50,0.1\n1960,40,0.2", "'high': 0.1 looks like"),
        (read_work, "cohort,working\n1950,0.4\n1950,0.5", "row 3: cohort 1950 is also in row 2"),
        (read_work, "cohort,working\n1950,0.4\n1960,55\n1970,0.6", "row 3.*55 is out of range"),
        (read_work, "cohort,working\n1950,40\n1960,0.5\n1970,60", "row 3.*0.5 looks like a share"),
        (read_work, "cohort,low,high\n1950,0.4,0.5", "no column for the share who work"),
        (read_work, "cohort,working\n", "no rows"),
        (read_targets, "indicator,year,value\ndesird,1990,2", "row 2.*Did you mean 'desired'"),
        (read_targets, "year,desired\n1990,210", "row 2.*not a plausible desired"),
        (read_targets, "year,unwanted\n1990,0.1\n1990,0.2", "row 3.*also in row 2"),
        (read_targets, "year,unplanned,unwanted\n1990,0.2,0.9", "90% .* only 20%(?s:.*)under 1"),
        (read_targets, "year,tfr\n1990,2", "no survey targets"),
    ],
)
def test_refusals(save, read, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


@pytest.mark.parametrize(
    "text",
    [
        "year,unwanted (%)\n2010,0.9",
        "year,unplanned,unwanted (%)\n2010,0.2,0.9",
        "year,unplanned,unwanted (%)\n2010,20%,0.9",
        "indicator,year,value,unit\nunwanted,2010,0.9,percent",
        "indicator,year,value\nunwanted (%),2010,0.9",
    ],
)
def test_the_stated_unit_of_a_target_wins(save, text):
    *unplanned, unwanted = read_targets(save(text)).table["value"]
    assert (unplanned, unwanted) == ([0.2] * text.count("unplanned"), 0.009)


def test_a_small_percentage_in_a_workbook_may_be_a_formatted_share(save):
    path = save(workbook(Targets=[["year", "unplanned (%)"], [2010, 0.35]]), "targets.xlsx")
    with pytest.raises(InputError, match="stores 35% as"):
        read_targets(path)
