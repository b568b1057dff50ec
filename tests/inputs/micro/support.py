"""Small files of each layout, and what the tests ask of them."""

import io

import pandas as pd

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
