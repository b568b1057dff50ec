"""The published parameters against two other implementations, with their stated tolerances."""

import pandas as pd
import pytest

import comfert

from ..conftest import REFERENCE

TOLERANCES = {"tfr": 0.05, "mean_age": 0.15, "unplanned": 0.02, "unwanted": 0.02, "desired": 0.05}
SCENARIOS = {"no_education_effect": 50, "strong_education_effect": 12}


def means(result, reference):
    """Our indicators, averaged over each row's years."""
    period = result.period.set_index("year")[list(TOLERANCES)]
    spans = zip(reference["first_year"], reference["last_year"], strict=True)
    return pd.DataFrame([period.loc[first:last].mean() for first, last in spans])


@pytest.mark.parametrize("country", ["France", "Ireland", "Spain"])
def test_independent_implementation(country):
    table = pd.read_csv(REFERENCE / "published_parameters.csv")
    rows = {
        name: part.reset_index()
        for name, part in table[table["country"] == country].groupby("scenario")
    }
    settings = {"women": 20_000, "until": 2036, "mortality": "none"}
    base = means(comfert.simulate(country, **settings), rows["base"])
    assert len(base) == 8
    for name, tolerance in TOLERANCES.items():
        assert (base[name] - rows["base"][name]).abs().max() < tolerance, name

    for name, threshold in SCENARIOS.items():
        changed = comfert.simulate(
            country, parameters={"education_threshold": threshold}, **settings
        )
        effect = means(changed, rows[name])["tfr"] - base["tfr"]
        assert (effect - (rows[name]["tfr"] - rows["base"]["tfr"])).abs().max() < 0.02, name


def test_authors_program():
    reference = pd.read_csv(REFERENCE / "authors_program_spain.csv")
    gaps = (means(comfert.simulate("Spain"), reference) - reference[list(TOLERANCES)]).abs()
    assert gaps["tfr"].iloc[0] < 0.2
    assert gaps["tfr"].iloc[1:].max() < 0.1
    assert gaps["mean_age"].max() < 0.6
    assert gaps[["unplanned", "unwanted"]].max(axis=None) < 0.04
