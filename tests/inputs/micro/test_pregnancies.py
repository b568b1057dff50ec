"""Only live births count, whatever else a survey lists among them."""

import numpy as np
import pandas as pd
import pytest

from inputs import InputError, read_micro

from .support import assert_same_lives, dropped, noted, survey

WOMEN, BIRTHS = survey()
BIRTHS = BIRTHS.drop(columns="order")
RIGHT = read_micro(WOMEN, births=BIRTHS)
COUNTED = WOMEN.assign(ceb=np.bincount(BIRTHS.woman, minlength=len(WOMEN) + 1)[1:])
# Some end four months after a birth; some are a childless woman's, and have no date.
LOST = pd.concat([BIRTHS[::4].eval("birth = birth + 4"), COUNTED.query("ceb == 0")[["woman"]][:9]])
PREGNANCIES = pd.concat(
    [BIRTHS.assign(outcome="live birth"), LOST.assign(outcome="miscarriage")], ignore_index=True
)
LIVE = {"outcome": "live birth"}


def read(shape, women, pregnancies, **options):
    if shape == "long":
        return read_micro(women.merge(pregnancies, how="left"), **options)
    return read_micro(women, births=pregnancies, **options)


@pytest.mark.parametrize("women", [WOMEN, COUNTED])
@pytest.mark.parametrize("shape", ["long", "two files"])
def test_pregnancies_are_refused_until_the_births_are_picked(shape, women):
    with pytest.raises(InputError, match=r'live births, as with where=\{"outcome": "live'):
        read(shape, women, PREGNANCIES)
    assert_same_lives(read(shape, women, PREGNANCIES, where=LIVE), RIGHT)


@pytest.mark.parametrize("shape", ["long", "two files"])
def test_an_outcome_under_another_name(shape):
    table = PREGNANCIES.rename(columns={"outcome": "q212"})
    table["q212"] = table.q212.map({"live birth": 1, "miscarriage": 2})
    unchecked = read(shape, WOMEN, table)
    assert noted(unchecked, "not used: q212")
    assert "two to five months after the last" in unchecked.warnings[0]
    with pytest.raises(InputError, match="list more births than `children`"):
        read(shape, COUNTED, table)
    options = {"where": {"q212": 1}}
    if shape == "long":
        with pytest.raises(InputError, match="name it as outcome"):
            read(shape, WOMEN, table, **options)
        options["columns"] = {"columns": {"outcome": "q212"}}
    assert_same_lives(read(shape, WOMEN, table, **options), RIGHT)


def test_the_pregnancies_alone_lack_the_women_who_had_none():
    present = WOMEN[["woman"]][::12].assign(outcome="still pregnant")
    table = WOMEN.merge(pd.concat([PREGNANCIES.dropna(), present]))
    with pytest.raises(InputError, match="have been pregnant, so it lacks those who have not"):
        read_micro(table, where=LIVE)
    everyone = WOMEN.merge(table, how="left").fillna({"outcome": "none"})
    assert_same_lives(read_micro(everyone, where=LIVE), RIGHT)


def test_women_and_births_are_picked_together():
    women = COUNTED.assign(urban=WOMEN.woman % 2)
    found = read_micro(women, births=PREGNANCIES, where=LIVE | {"urban": 1})
    assert_same_lives(found, read_micro(women, births=BIRTHS, where={"urban": 1}))


def test_a_mothers_trait_in_the_file_of_births_picks_nobody():
    with pytest.raises(InputError, match="would seem childless"):
        read_micro(WOMEN, births=BIRTHS.assign(urban=BIRTHS.woman % 2), where={"urban": 1})


def test_twins_in_one_row():
    twins = BIRTHS.index % 40 == 0
    children = pd.concat([BIRTHS, BIRTHS[twins]])
    women = WOMEN.assign(ceb=np.bincount(children.woman, minlength=len(WOMEN) + 1)[1:])
    right = read_micro(women, births=children)
    assert_same_lives(read_micro(women, births=BIRTHS.assign(plurality=1 + twins)), right)
    each = children.assign(plurality=1 + twins[children.index])
    assert_same_lives(read_micro(women, births=each), right)
    assert "fewer births are listed than she has had" in dropped(read_micro(women, births=BIRTHS))
    with pytest.raises(InputError, match="twins or more, which is too many"):
        read_micro(WOMEN, births=BIRTHS.assign(plurality=2))


def test_a_few_counts_that_are_too_low_are_noted():
    women = COUNTED.copy()
    women.loc[women.ceb.idxmax(), "ceb"] -= 1
    found = read_micro(women, births=BIRTHS)
    assert_same_lives(found, RIGHT)
    assert noted(found, "1 of 300 women list more births")


@pytest.mark.parametrize("shape", ["long", "two files"])
@pytest.mark.parametrize(
    ("name", "live", "lost"),
    [("q212", "Born alive", "Stillbirth"), ("result", "birth", "abortion"), ("live_birth", 1, 0)],
)
def test_an_outcome_is_found_by_its_labels_or_a_usual_name(shape, name, live, lost):
    table = pd.concat([BIRTHS.assign(**{name: live}), LOST.assign(**{name: lost})])
    with pytest.raises(InputError, match=f'differ in outcome(?s:.*)"{name}": "{live}"'):
        read(shape, WOMEN, table)
    assert_same_lives(read(shape, WOMEN, table, where={name: live}), RIGHT)


@pytest.mark.parametrize("shape", ["long", "two files"])
@pytest.mark.parametrize("name", ["parity", "livebirths"])
def test_her_count_under_another_name_is_not_the_order_of_a_birth(shape, name):
    with pytest.raises(InputError, match=f"more births than `children`, which is {name}"):
        read(shape, COUNTED.rename(columns={"ceb": name}), PREGNANCIES.drop(columns="outcome"))
    ordered = BIRTHS.assign(**{name: BIRTHS.groupby("woman").cumcount() + 1})
    assert_same_lives(read(shape, WOMEN, ordered), RIGHT)
