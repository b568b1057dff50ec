"""A result as the terminal shows it."""

import textwrap

import pandas as pd

from ..result import Result
from .views import view


def summary(result: Result) -> str:
    digest = view(result).digest(result)
    table = [] if digest.table is None else _aligned(digest.table)
    blocks = [
        [digest.title, _wrapped(digest.subtitle)],
        [f"  {label:<25}{value}" for label, value in (digest.cards or {}).items()],
        [*table, digest.footnote] if digest.footnote else table,
        [_wrapped(f"{label}: {line}") for label, line in (digest.lists or {}).items()],
        [_wrapped(f"Note: {note}") for note in result.notes],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _aligned(table: pd.DataFrame) -> list[str]:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip()
        for label, *cells in rows
    ]


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 100, subsequent_indent="    ", break_long_words=False)
