import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from inputs import InputError, read_micro
from inputs.micro.tables import NO_MOTHER, NOT_RECORDED

from ...conftest import ROOT
from .support import HISTORY, ROSTER, dropped, frame, noted

CENSUS = pd.DataFrame(
    {
        "DISTRICT": [1, 1, 1, 2, 2, 2],
        "HHNUM": 5,
        "P01": [1, 2, 3, 1, 2, 3],
        "P02": ["01", "02", "03", "01", "03", "03"],
        "P03": [1, 2, 2, 2, 1, 1],
        "P04": [40, 35, 8, 30, 99, 4],
        "P10": [1, 2, 1, 9, 0, 0],
        "P11": [88, 88, 2, 88, 1, 1],
    }
)


def test_the_manuals_map_reads_a_coded_census(tmp_path):
    manual = (ROOT / "docs/micro-data.md").read_text(encoding="utf-8")
    path = tmp_path / "map.toml"
    path.write_text(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)[0])
    roster = read_micro(CENSUS, year=2010, columns=path)
    people = roster.people
    assert people.household.tolist() == [0, 0, 0, 1, 1]
    assert people.relation.tolist() == ["head", "spouse", "child", "head", "child"]
    assert people.mother.tolist() == [NO_MOTHER, NO_MOTHER, 1, NO_MOTHER, 3]
    np.testing.assert_array_equal(people.educ, [6, 12, 6, np.nan, 0])
    assert dropped(roster) == {"age missing or impossible": 1}


def test_an_unrecognised_file_is_shown_the_map_to_write():
    with pytest.raises(InputError, match="no column was found for relationship and age") as raised:
        read_micro(frame(ROSTER).rename(columns={"relationship": "q2", "age": "q4"}), year=2015)
    template = tomllib.loads(str(raised.value).split("\n\n")[1])
    assert list(template["columns"]) == ["relationship", "age"]
    with pytest.raises(InputError, match="nearest is household roster"):
        read_micro(CENSUS)


def test_a_map_amends_a_recognised_layout():
    table = frame(ROSTER.replace("Spouse", "Épouse")).assign(other=2.0, income=[1, 999] + [2] * 5)
    given = {
        "columns": {"mother_line": False, "weight": "OTHER"},
        "codes": {"relationship": {"epouse": "wife"}, "education": {"class 5": 6}},
        "missing": {"schooling": [""], "income": 999},
    }
    people = read_micro(table, year=2015, columns=given, covariates=["income"]).people
    assert (set(people.mother), set(people.weight)) == ({NOT_RECORDED}, {2})
    assert people.relation[1] == "spouse"
    np.testing.assert_array_equal(people.educ[:3], [6, np.nan, 10])
    np.testing.assert_array_equal(people.income[:3], [1, np.nan, 2])


def test_a_publishers_codes_do_not_apply_to_a_column_put_in_their_place():
    table = pd.DataFrame({"SERIALNO": [1, 2], "RELP": 0, "SEX": 2, "AGEP": 30, "SCHL": 21, "y": 21})
    assert set(read_micro(table, year=2013).people.educ) == {16}
    given = {"columns": {"schooling": "y"}}
    assert set(read_micro(table, year=2013, columns=given).people.educ) == {21}


def test_schooling_codes_that_a_map_leaves_out_are_pointed_out():
    given = {"codes": {"schooling": {1: 6, 2: 12}}}
    roster = read_micro(frame(ROSTER).assign(schooling=[1] * 6 + [9]), year=2015, columns=given)
    assert noted(roster, "read as years of schooling (schooling is '9' × 1")


def test_a_history_file_may_be_mapped():
    table = frame(HISTORY).fillna(9999).rename(columns={"born": "dob", "birth": "child"})
    given = {"columns": {"born": "dob", "birth": "child"}, "codes": {"birth": {9999: 0}}}
    read, expected = read_micro(table, columns=given), read_micro(frame(HISTORY))
    pd.testing.assert_frame_equal(read.women, expected.women)
    pd.testing.assert_frame_equal(read.births, expected.births)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[columns\n", "not valid TOML"),
        ('age = "x"', r"Put it under \[columns\]"),
        ('layout = "census"', "no layout 'census'"),
        ("columns = 3", "must be a table"),
        ('[columns]\nhoushold = "x"', "Did you mean 'household'"),
        ('[columns]\nage = "ages"', "no column 'ages'.*Did you mean 'age'"),
        ("[columns]\nage = 4", "quotation marks"),
        ('[columns]\nage = ["a", "b"]', "give one column"),
        ("[columns]\nage = false", "no column was found for age"),
        ('[columns]\nborn = "age"', "has no field 'born'"),
        ("[codes.relationship]\nhead = 1", "code first"),
        ('[codes.relationship]\n1 = "haed"', "Did you mean 'head'"),
        ('[codes.schooling]\n1 = "six"', "not a number"),
        ("[codes]\nsex = 1", "must be a table"),
        ("[missing]\nagee = 99", "Did you mean 'age'"),
    ],
)
def test_a_wrong_map_says_what_to_write(tmp_path, text, message):
    (tmp_path / "map.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_micro(frame(ROSTER), year=2015, columns=tmp_path / "map.toml")
