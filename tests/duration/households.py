"""Rosters written out by hand, for the tests of linking."""

import numpy as np
import pandas as pd

from inputs.micro.tables import MARITAL, NOT_RECORDED, RELATIONS, Roster

STATUS = {"single": "never married", "married": "married", "widowed": "widowed"}


def roster(*households, **columns):
    """Each household is like "head M50 married, child F20 single 1"; 1 is a subfamily."""
    rows = []
    for number, household in enumerate(households):
        for person in household.split(", "):
            words = person.split()
            at = next(place for place, word in enumerate(words) if word[0] in "FM")
            rest = words[at + 1 :]
            rows.append(
                {
                    "household": number,
                    "relation": " ".join(words[:at]),
                    "female": words[at][0] == "F",
                    "age": int(words[at][1:]),
                    "marital": next((STATUS[word] for word in rest if word in STATUS), None),
                    "subfamily": next((int(word) for word in rest if word.isdigit()), 0),
                }
            )
    people = pd.DataFrame(rows)
    assert people["relation"].isin(RELATIONS).all()
    people = people.assign(
        relation=pd.Categorical(people["relation"], RELATIONS),
        marital=pd.Categorical(people["marital"], MARITAL),
        row=np.arange(len(people)) + 1,
        year=2000,
        weight=1.0,
        educ=np.nan,
        mother=NOT_RECORDED,
    )
    return Roster(source="test.csv", checksum="", layout="test", people=people.assign(**columns))
