"""Run folders store each table as CSV, and rely on reading back exactly the same numbers."""

import numpy as np
import pandas as pd
import pytest

import inputs


@pytest.fixture
def check(save):
    def round_trip(read, table):
        for source in (save(table.to_csv(index=False)), table):
            pd.testing.assert_frame_equal(read(source).table, table, check_exact=True)

    return round_trip


@pytest.mark.parametrize("name", ["Yemen", "Hong Kong", "Tuvalu"])
def test_un_tables(check, name):
    country = inputs.find_country(name)
    check(inputs.read_rates, inputs.bundled_rates(country).table)
    check(inputs.read_mortality, inputs.bundled_mortality(country).table)


@pytest.mark.parametrize("name", ["France", "Ireland", "Spain"])
def test_published_tables(check, name):
    figures = inputs.published(inputs.find_country(name))
    check(inputs.read_education, figures.education.table)
    check(inputs.read_work, figures.work.table)
    check(inputs.read_targets, figures.targets.table)


def test_numbers_with_every_digit(check):
    random = np.random.default_rng(1)
    rates = {"year": 1990, "age": range(15, 50), "width": 1, "asfr": random.random(35) ** 9 / 2}
    check(inputs.read_rates, pd.DataFrame(rates))
    shares = pd.DataFrame(random.dirichlet([0.2, 1, 1], 50), columns=["low", "middle", "high"])
    shares.insert(0, "cohort", range(1900, 1950))
    check(inputs.read_education, shares)
    check(inputs.read_work, shares)
