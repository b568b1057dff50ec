"""The rows of data under a header, apart from the totals, headings and footnotes among them."""

import re

from ..cells import AGE, KEYS, is_missing, is_total, names_key, parse_number
from ..errors import counted
from ..labels import find_age, parse_age, parse_years
from .files import SPACES, Row
from .headers import could_head, is_figure
from .sheet import IGNORED, Sheet, filled_width

_FOOTNOTE = re.compile(
    r"\W*(source|note|footnote|fuente|nota|fonte|quelle|stand|champ|lecture)s? ?:", re.IGNORECASE
)
_SPREADSHEET_ERROR = re.compile(r"#(DIV/0|REF|VALUE|NAME|NUM)[!?]$")
_FOOTNOTES_FOLLOW = "footnoteseqid"  # UNdata's second table
_DATED = re.compile(r"\d{4}")
_SAMPLE = 200  # rows


def read_body(sheet: Sheet, body: list[Row], delimiter: str | None, sparse: bool) -> None:
    """Give the sheet its rows. A doubtful row stays, so that the reader refuses it.

    If it is `sparse`, a row with any date is no total, and its empty keys stay empty.
    """
    ages = [column for column, key in enumerate(sheet.keys) if key in AGE and not sparse]
    for column in ages:
        texts = (row.cells[column] for row in body if any(row.cells[max(column, 1) :]))
        if is_total(next(texts, "")) and all(map(is_total, texts)):  # the table has no ages
            sheet.aliases |= {sheet.header[own]: IGNORED for own in ages}
    keys = _key_columns(sheet, body)
    # Beside years across and without ages, "Total fertility rate" is a series like any other.
    is_series = sheet.keys[keys[0]] not in KEYS and not any(
        find_age(row.cells[keys[0]]) or parse_years(row.cells[keys[0]])
        for row in body[:_SAMPLE]
        if len(row.cells) > keys[0]
    )
    rows, headings, remarks = [], [], []
    totals = comments = 0
    remark = sheet.keys.index("notes") if "notes" in sheet.keys else 0  # where "Total" may stand
    heading, second_header = "", None
    by_year = not any(map(parse_years, sheet.header)) and "year" not in sheet.keys
    # A label after the keys may be what starts again, as where a year heads its groups.
    inner = keys[0] if sparse else keys[-1] + _has_gap(body, keys[-1])
    for row in _filled_down(body, inner):
        labels = [row.cells[key] for key in keys if key < len(row.cells)]
        first = row.cells[0]
        if first.casefold() == _FOOTNOTES_FOLLOW:
            break
        has_total = not is_series and any(map(is_total, labels))
        is_dated = sparse and has_total and any(map(_DATED.match, labels))
        is_marked = not is_series and is_total("".join(row.cells[remark : remark + 1]))
        if _FOOTNOTE.match(first):
            remarks.append(_text(row))
        elif first.startswith("#") and not _SPREADSHEET_ERROR.match(first):
            comments += any(map(_is_key, labels))
        elif not is_dated and _is_heading(row, labels, by_year and "age" in sheet.keys):
            remarks.append(heading := _text(row))
        elif not is_dated and (has_total or (is_marked and not _is_cell(labels))):
            totals += 1
        elif is_dated or any(map(_is_key, labels)) or not _is_remark(sheet, row, labels):
            if second_header:
                raise sheet.error(
                    "a second table begins here, with other years.",
                    second_header,
                    remedy="Keep one table, or put the two side by side.",
                )
            rows.append(_fit_to_header(sheet, row, delimiter))
            headings.append(heading)
        elif _has_other_years(sheet, row):
            second_header = row
    sheet.rows, sheet.remarks = rows, "\n".join(remarks)
    if any(headings):
        sheet.add_column(["section"], [heading or "first" for heading in headings])
    if totals:
        sheet.note(f"Left out {counted(totals, 'row')} of totals or of unknown age.")
    if comments:
        sheet.note(f"Left out {counted(comments, 'row')} marked with #.")


def _key_columns(sheet: Sheet, body: list[Row]) -> list[int]:
    """Those that are named as such, or else a wide table's first one that holds ages."""
    named = [
        column
        for column, (name, key) in enumerate(zip(sheet.header, sheet.keys, strict=True))
        if key in KEYS or (name not in sheet.aliases and names_key(name))
    ]
    if named:
        return named
    for column, name in enumerate(sheet.header):
        if _is_key(name):
            break
        labels = {row.cells[column] for row in body[:_SAMPLE] if column < len(row.cells)}
        if sum(bool(find_age(label)) and not label.isdigit() for label in labels) >= 3:
            return [column]
    return [next((column for column, key in enumerate(sheet.keys) if key != IGNORED), 0)]


def _has_gap(body: list[Row], column: int) -> bool:
    """Whether the second row leaves this column empty, and has words in the next."""
    cells = body[1].cells[column : column + 2] if body[1:] else []
    return len(cells) == 2 and not cells[0] and any(map(str.isalpha, cells[1]))


def _filled_down(body: list[Row], inner: int) -> list[Row]:
    """Repeat a label that is written once for its block, where the ages or years start again."""
    if not inner:
        return body
    data = [i for i, row in enumerate(body) if len(row.cells) > inner and row.cells[inner]]
    if len(data) < 3:
        return body
    first, second, body = body[data[0]].cells, body[data[1]].cells, list(body)
    for column in range(inner):
        if not first[column] or second[column]:
            continue
        if all(body[i].cells[inner] == first[inner] for i in data if body[i].cells[column]):
            label = ""
            for i in data:
                number, cells = body[i]
                label = cells[column] or label
                body[i] = Row(number, [*cells[:column], label, *cells[column + 1 :]])
    return body


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells))


def _is_key(label: str) -> bool:
    return bool(parse_years(label) or parse_age(label))


def _is_cell(labels: list[str]) -> bool:
    """Whether a row that begins with "Total" is the total of something else than ages or years."""
    return all(labels) and any(parse_years(label) or find_age(label) for label in labels)


def _is_heading(row: Row, labels: list[str], by_year: bool) -> bool:
    """Words that stand alone, such as "All races". With `by_year`, a year may too."""
    if len(row.cells) - row.cells.count("") > 2 or not could_head(row.cells):
        return False
    if any(map(_is_key, labels)):
        return by_year and bool(parse_years(_text(row)))
    return bool(re.search(r"[^\W\d]{3}", _text(row)))


def _is_remark(sheet: Sheet, row: Row, labels: list[str]) -> bool:
    """A footnote, a line of units, a rule or the header again: no figure beside a key."""
    if row.cells[: len(sheet.header)] == sheet.header:
        return True
    dated = [cell for name, cell in zip(sheet.header, row.cells, strict=False) if parse_years(name)]
    has_substance = (
        any(map(is_figure, dated)) or sum(not is_missing(cell) for cell in row.cells) > 3
    )
    if dated and has_substance and all(is_figure(cell) or is_missing(cell) for cell in dated):
        return False
    text = _text(row)
    figures = sum(map(is_figure, row.cells))
    words = len(re.findall(r"[^\W\d]{3,}", text))
    width, filled = len(sheet.header), sum(map(bool, row.cells))
    if figures and len(row.cells) == width and filled > max(0.6 * width, 4 - figures):
        return False
    if figures:
        return words > 2 * figures and not any(re.search(r"\d\d", label) for label in labels)
    return words > 0 or not re.search(r"\d", text)


def _has_other_years(sheet: Sheet, row: Row) -> bool:
    pairs = zip(map(parse_years, sheet.header), map(parse_years, row.cells), strict=False)
    return sum(bool(ours and theirs and ours != theirs) for ours, theirs in pairs) > 1


def _fit_to_header(sheet: Sheet, row: Row, delimiter: str | None) -> Row:
    """The row with one cell for each column. A stray figure means that cells have shifted."""
    width, cells = len(sheet.header), row.cells
    if len(cells) == width:
        return row
    stray = any(parse_number(cell) is not None for cell in cells[width:])
    if stray or delimiter == SPACES:
        remedy = {
            SPACES: "Write '.' for a missing cell, and no spaces inside a cell.",
            ",": "Use decimal points, and put quotation marks around a cell that holds a comma.",
        }.get(delimiter or "", "Give each column a name.")
        found = counted(filled_width(cells), "cell")
        raise sheet.error(f"it has {found}, but the header has {width}.", row, remedy=remedy)
    return Row(row.number, (cells + [""] * width)[:width])
