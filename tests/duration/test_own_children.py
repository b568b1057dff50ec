"""From a roster to histories: the sample, the births, the account and what is missed."""

from collections import Counter
from dataclasses import replace

import pandas as pd
import pytest

from duration.own_children import own_children
from inputs import InputError
from inputs.micro import read_micro
from inputs.micro.tables import RecordCount

from .households import roster

HOUSEHOLDS = (
    "head M42, spouse F40, child M10, child F15, child F10",
    "head F60, child F30 single, child F28 single, grandchild M3",
    "head F46, child M20, non-relative F19, sibling F35",
    "group quarters F20",
)


def test_births_are_differences_of_completed_ages():
    source = replace(roster(*HOUSEHOLDS, region=range(14)), covariates=("region",))
    histories = own_children(source)
    assert histories.births.to_numpy().tolist() == [[0, 25, 0], [0, 30, 0], [0, 30, 0]]
    first = histories.women.iloc[0]
    assert first[["id", "born", "age", "whole_years", "region"]].tolist() == [2, 1960, 40.5, 1, 1]
    assert histories.links["mother_row"].tolist()[:3] == [pd.NA, pd.NA, 2]


def test_the_sample_does_not_depend_on_a_womans_children():
    def rows(**options):
        return own_children(roster(*HOUSEHOLDS), **options).women["id"].tolist()

    assert rows() == [2, 4, 7, 8, 12, 13, 14]
    assert rows(oldest=49) == [2, 4, 7, 8, 10, 12, 13, 14]
    assert rows(paper_sample=True) == [2, 4, 7, 8]


def test_a_child_stands_for_the_unlinked_of_the_same_age_and_census():
    households = ("head F30, child M5", "head M30, child M5", "head F30, child M5")
    source = roster(*households, weight=[3, 3, 1, 1, 1, 1], year=[2000] * 4 + [2010] * 2)
    histories = own_children(source)
    assert histories.women["missed"].tolist() == pytest.approx([1 / 3, 0])
    assert "20.0% are linked to no mother" in histories.notes[0]
    assert "1.00 and 0.25 at 30" in histories.notes[0]


def test_a_rare_link_does_not_stand_for_a_crowd():
    histories = own_children(roster("head F45, child M28", *["head M28"] * 99))
    assert histories.women["missed"].tolist() == [4]


def test_ambiguous_children_are_counted_and_noted():
    read = RecordCount("people", "used", "read", 14)
    histories = own_children(replace(roster(*HOUSEHOLDS), account=(read,), notes=("Read.",)))
    assert (histories.account[0], histories.notes[0]) == (read, "Read.")
    assert [line.count for line in histories.account if line.status == "ambiguous"] == [1]
    assert "unclear for 1 of the children" in histories.notes[-1]


def test_women_without_any_children_give_an_empty_table_of_births():
    histories = own_children(roster("head F30"))
    assert (len(histories.women), len(histories.births)) == (1, 0)


def test_a_roster_without_women_is_refused():
    with pytest.raises(InputError, match=r"test\.csv has no women aged 15 to 45"):
        own_children(roster("head M30, child F3"))
    with pytest.raises(InputError, match="oldest age is 10"):
        own_children(roster("head F30"), oldest=10)


@pytest.mark.parametrize(
    ("name", "year"),
    [
        ("acs_2013_delaware.csv.gz", 2013),
        ("acs_2019_2023_tennessee.parquet", None),
        ("pakistan_2015_roster.csv.gz", 2015),
    ],
)
def test_every_record_of_a_real_roster_is_accounted_for(shared, name, year):
    source = read_micro(shared / "data/micro" / name, year=year)
    histories, total = own_children(source), Counter()
    for line in histories.account:
        total[line.unit] += line.count
        total[line.unit, line.status] += line.count
    assert total["women"] == source.people["female"].sum()
    assert total["children"] == len(source.people) == len(histories.links)
    assert total["women", "used"] == len(histories.women)
    assert total["children", "linked"] == len(histories.births)
    assert histories.births["age"].between(12, 45).all()
    assert (histories.links["status"] == "linked").equals(histories.links["mother_row"].notna())
