"""Which row is a table's header, and one row of names where the header takes several."""

from collections.abc import Callable

from ..cells import is_total, names_key, parse_number
from ..labels import Found, find_age, find_years, parse_age, parse_years
from .files import Row

_DEEPEST = 4  # rows of a header above or below the one that was found


def names_columns(cells: list[str]) -> bool:
    """Whether the row names a key column, or has years or ages across after a corner cell."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2:
        return False
    if any(map(names_key, filled)):
        return True
    corner, *others = cells
    across = [cell for cell in others if cell and not is_total(cell)]
    has_figures = any(map(is_figure, cells))
    years = set(map(parse_years, filled)) - {None}
    if not has_figures and 2 <= len(years) < len(filled) <= 2 * len(years) + 1:
        return not any(map(parse_age, filled))
    if len(across) < 2 or parse_years(corner) or parse_age(corner) or is_total(corner):
        return False
    if all(map(parse_years, across)) or all(map(parse_age, across)):
        return True
    if has_figures:
        return False
    finders: list[Callable[[str], Found | None]] = [find_years, find_age]
    return any(sum(bool(find(c)) for c in across) >= max(3, len(across) / 2) for find in finders)


def stands_over_years(cells: list[str], below: list[str]) -> bool:
    """Whether a row of names that are not known has years in it or under it, over figures."""
    is_dated = any(map(parse_years, cells[1:])) or any(map(find_years, below))
    is_named = sum(map(bool, cells)) > 1 and not any(map(is_figure, cells))
    return is_named and is_dated and len(cells) >= len(below) and any(map(is_figure, below))


def is_figure(text: str) -> bool:
    """A number that is not a year. 1.794 may be one, but is far more often a TFR."""
    return parse_number(text) is not None and (not parse_years(text) or text[1] in ".,")


def could_head(cells: list[str]) -> bool:
    """Whether a row without figures may be more of a header, or the heading of a section."""
    return not any(map(is_figure, cells)) and (not cells[0] or sum(map(bool, cells)) <= 2)


def joined_header(above: list[Row], header: Row, below: list[Row]) -> tuple[list[str], int, str]:
    """The columns' names, how many of the rows below they take, and those rows' other words.

    Only a header with years or ages across is looked for in several rows.
    """
    lower: list[Row] = []
    for row in below[:_DEEPEST]:
        if row.cells[0] not in ("", header.cells[0]) or row.cells == header.cells:
            break
        if any(map(is_figure, row.cells)) or not any(map(_is_name, row.cells[1:])):
            break
        lower.append(row)
    upper: list[Row] = []
    for row in reversed(above[-_DEEPEST:]):
        if row.number != header.number - len(upper) - 1 or not any(row.cells[1:]):
            break
        upper.insert(0, row)
    block = [row.cells for row in (*upper, header, *lower)]
    width = max(map(len, block[len(upper) :]))
    block = [(cells + [""] * width)[:width] for cells in block]
    own = _spanned(block[len(upper) :])
    keys = [next(filter(_is_key, reversed(parts)), "") for parts in own]
    across = list(filter(None, keys))
    if len(across) < 2 or (lower and not _has_own_labels(keys, below[len(lower) :], lower)):
        return header.cells, 0, ""
    names = [key or " ".join(parts) for key, parts in zip(keys, own, strict=True)]
    starts = [(parse_years(key) or parse_age(key) or (0,))[0] for key in across]
    if len(set(across)) < len(across) or starts not in (sorted(starts), sorted(starts)[::-1]):
        # The ages or years start again, and the other rows tell the series apart.
        for column, parts in enumerate(_spanned(block)):
            if keys[column]:
                names[column] = " ".join([*(p for p in parts if not _is_key(p)), keys[column]])
    stubs = [column for column in range(keys.index(across[0])) if not names[column]]
    for column in stubs:
        name = next(filter(None, (cells[column] for cells in reversed(block))), "")
        names[column] = name if len(stubs) > 1 or names_key(name) else ""
    words = (p for key, parts in zip(keys, own, strict=True) if key for p in parts)
    return names, len(lower), " ".join(dict.fromkeys(p for p in words if not _is_key(p)))


def _is_name(text: str) -> bool:
    return _is_key(text) or any(map(str.isalpha, text))


def _is_key(text: str) -> bool:
    return bool(parse_years(text) or parse_age(text)) and not is_total(text)


def _has_own_labels(keys: list[str], body: list[Row], lower: list[Row]) -> bool:
    """False where the rows under the header are data whose figures are all missing."""
    stubs = range(next(column for column, key in enumerate(keys) if key))
    cells = (row.cells[column] for row in lower for column in stubs if column < len(row.cells))
    return bool(body) and not any(map(_is_key, cells))


def _spanned(block: list[list[str]]) -> list[list[str]]:
    """Each column's texts from the top down. A merged cell holds its text in its first column."""
    columns: list[list[str]] = []
    spanning = [""] * len(block)
    for texts in zip(*block, strict=True):
        first = next((level for level, text in enumerate(texts) if text), 0)
        spanning[first:] = texts[first:]
        columns.append(list(dict.fromkeys(filter(None, spanning))))
    return columns
