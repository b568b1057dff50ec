"""Numbers as the cells of a table in a report."""

from collections.abc import Iterable
from typing import Any

import pandas as pd


def formatted(values: Iterable[Any], form: str) -> list[str]:
    """A missing value is an empty cell."""
    return ["" if pd.isna(value) else format(value, form) for value in values]
