"""What a column's cells mean, from the user's codes, the layout's codes and their words."""

from collections.abc import Callable, Mapping

import numpy as np

from ..cells import parse_number
from .codes import Codes
from .column import Array, Column
from .column_map import CATEGORIES, WORDS, code_key

Words = Callable[[str], str | float | None]
_MOST_WORDINGS = 5000  # a column with more is free text, and not worth a search for words


def interpret(
    column: Column,
    item: str,
    own: Mapping[str | float, str | float | None],
    codes: Codes,
    words: Words | None = None,
    large: bool = False,
) -> Array:
    """Each row's number, or its place among the field's categories; NaN where it is unknown."""
    categories, words = CATEGORIES.get(item), words or WORDS.get(item)

    def number(meaning: str | float | None) -> float:
        if meaning is None or isinstance(meaning, str) != bool(categories):
            return np.nan
        return categories.index(str(meaning)) if categories else float(meaning)

    numbers = column.numbers(large)
    values = np.full(len(numbers), np.nan) if codes or categories else numbers.copy()
    for code in np.intersect1d(list(codes), numbers):
        values[numbers == code] = number(codes[int(code)])
    labelled = bool(words and column.labels and not codes)
    for index in np.flatnonzero(np.isnan(numbers) | labelled)[:_MOST_WORDINGS]:
        text = column.texts[index].as_py()
        label = column.labels.get(text, text)
        if code_key(label) in own:
            values[index] = number(own[code_key(label)])
        elif words:
            meaning = parse_number(label)
            values[index] = number(words(label) if meaning is None else meaning)
    for own_code, own_meaning in own.items():
        if isinstance(own_code, float):
            values[numbers == own_code] = number(own_meaning)
    return values[column.codes]
