"""A projection of fertility, by age or of the TFR, in any layout that rates may have."""

import pandas as pd
import pytest

from comfert.scenarios.projection import covering
from inputs import Projection


def test_a_run_that_ends_between_two_years_is_drawn_toward_the_later():
    path = pd.DataFrame({"year": [2022, 2032, 2042, 2052], "tfr": [1.25, 1.35, 1.45, 1.85]})
    table = covering(Projection(path, "", ""), 2021, 2051).table
    assert table["year"].tolist() == [2022, 2032, 2042, 2051]
    assert table["tfr"].iloc[-1] == pytest.approx(1.81)
    rates = path.merge(pd.DataFrame({"age": [15, 30], "width": 15}), how="cross")
    rates["asfr"] = rates.pop("tfr") / 30
    last = covering(Projection(rates, "", ""), 2021, 2051).table.query("year == 2051")
    assert (15 * last["asfr"]).tolist() == pytest.approx([1.81 / 2] * 2)
