"""Small files of each layout, and what the tests ask of them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

HELD = Path(__file__).with_name("cases")
ROSTER = """\
household,line,relationship,sex,age,marital,schooling,weight,mother_line
1,1,Head,Male,61,Married,class 5,1250.5,
1,2,Spouse,Female,55,Married,,1250.5,
1,3,Son/Daughter,Male,30,Married,class 10,1250.5,2
1,4,Son/Daughter-in-law,Female,27,Married,FA/FSc/I-COM,1250.5,
1,5,Grand Child,Female,3,Never married,,1250.5,4
2,1,Head,Female,38,Widow/Widower,class 8,2980.25,
2,2,Son/Daughter,Female,14,Never married,class 7,2980.25,1
"""
HISTORY = """\
woman,born,interviewed,education,weight,birth
1,1970.25,2002.5,16,6448.25,1997.75
1,1970.25,2002.5,16,6448.25,1991.5
2,1980.5,2002.75,11,12999.5,1999.25
2,1980.5,2002.75,11,12999.5,1999.25
4,1985.125,2002.5,10,6082.75,
"""


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def repeated(text, identifier, times=10):
    """The table, with enough copies under new identifiers that one fault is a small share."""
    table = frame(text, dtype=object)
    number = table[identifier].astype(int)
    copies = [table.assign(**{identifier: number + 100 * i}) for i in range(times)]
    return pd.concat(copies, ignore_index=True).astype(object)


def dropped(read, unit=None):
    """The count for each reason, in the unit in which the file was read unless one is given."""
    unit = unit or read.account[0].unit
    lines = (line for line in read.account if (line.unit, line.status) == (unit, "dropped"))
    return {line.reason: line.count for line in lines}


def total(read):
    return sum(line.count for line in read.account if line.unit == read.account[0].unit)


def noted(read, text):
    return any(text in note for note in read.notes)


def survey(women=300, seed=1):
    """Women interviewed in July 2020, and their births, with dates in century months."""
    generator = np.random.default_rng(seed)
    born = 1447 - generator.integers(15 * 12, 45 * 12, women)
    dates = born[:, None] + 17 * 12 + generator.integers(12, 110, (women, 4)).cumsum(axis=1)
    mother, order = np.nonzero((dates < 1447) & (generator.random(women) < 0.9)[:, None])
    return (
        pd.DataFrame({"woman": np.arange(women) + 1, "born": born, "interviewed": 1447}),
        pd.DataFrame({"woman": mother + 1, "order": order + 1, "birth": dates[mother, order]}),
    )


def long_form(women, births):
    """A row for each child or childless woman, in decimal years."""
    table = women.merge(births.drop(columns="order"), how="left")
    dates = ["born", "interviewed", "birth"]
    return table.assign(**(1900 + (table[dates] - 0.5) / 12))


def wide_form(women, births, name="birth{}"):
    across = births.pivot(index="woman", columns="order", values="birth")
    return women.join(across.rename(columns=name.format), on="woman")


def recode(women, births):
    """As the women's recode of a DHS."""
    names = {"woman": "caseid", "born": "v011", "interviewed": "v008"}
    return wide_form(women, births, "b3_0{}").rename(columns=names).assign(v000="KE7")


def households(women, births):
    """Each woman as the wife of a head, on line 2, with all her children."""
    age = (women["interviewed"] - women["born"]) // 12
    heads = {"household": women["woman"], "line": 1, "relationship": "head", "sex": "male"}
    wives = heads | {"line": 2, "relationship": "spouse", "sex": "female"}
    children = {"household": births["woman"], "line": births["order"] + 2, "relationship": "child"}
    children |= {"sex": np.where(births.index % 2, "male", "female"), "mother_line": 2}
    parts = [
        pd.DataFrame(heads | {"mother_line": 0, "age": age + 3}),
        pd.DataFrame(wives | {"mother_line": 0, "age": age}),
        pd.DataFrame(children | {"age": (1447 - births["birth"]) // 12}),
    ]
    people = pd.concat(parts).sort_values(["household", "line"], ignore_index=True)
    return people.assign(year=2020)


def assert_same_lives(found, expected):
    columns = ["born", "age", "whole_years"]
    pd.testing.assert_frame_equal(found.women[columns], expected.women[columns], rtol=1e-9)
    pd.testing.assert_frame_equal(found.births, expected.births, rtol=1e-9)
