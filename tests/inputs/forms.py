"""Write one table in any of the forms in which people save it."""

import gzip
import io
import zipfile
from decimal import Decimal

from .support import workbook

FORMS = {
    "container": ["text", "gzip", "zip", "xlsx"],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1251"],
    "delimiter": [",", ";", "\t", "  "],
    "line_end": ["\n", "\r\n"],
    "decimal": [".", ","],
    "case": ["lower", "upper", "title"],
    "layout": ["long", "years across", "ages across"],
    "ages": ["15", "12-", "Y15", "15 years", "15-19"],
    "unit": ["woman", "thousand", "births"],
    "missing": [".", ":", "NA"],
    **{extra: [False, True] for extra in ("title", "footnote", "empty rows", "totals", "flags")},
}


def age_labels(style):
    """Each label, with the first age and the width that it stands for."""
    if style == "15-19":
        return {f"{age}-{age + 4}": (age, 5) for age in range(15, 50, 5)}
    if style == "12-":
        return {{12: "12-", 55: "55+"}.get(age, str(age)): (age, 1) for age in range(12, 56)}
    return {style.replace("15", str(age)): (age, 1) for age in range(15, 50)}


def saved(figures, name, form):
    """The bytes of a file of `figures`, which are Decimals or None by year and age label."""
    grid = _grid({key: _cell(value, form) for key, value in figures.items()}, name, form)
    grid[0] = [getattr(str(cell), form["case"])() for cell in grid[0]]
    if form["empty rows"]:
        grid = [line for row in grid for line in (row, [])]
    word = "Перепись" if form["encoding"] == "cp1251" else "Année"
    grid = [[f"Table 4: {word}"], []] * form["title"] + grid
    grid += [[], [f"Source: {word} 2020"], ["1) Provisional figures"]] * form["footnote"]
    if form["container"] == "xlsx":
        return workbook(Table=grid)
    lines = (form["delimiter"].join(_text(cell, form) for cell in row) for row in grid)
    content = form["line_end"].join(lines).encode(form["encoding"])
    if form["container"] == "zip":
        return zipped({"table.csv": content})
    return gzip.compress(content, mtime=0) if form["container"] == "gzip" else content


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def _cell(value, form):
    if value is None:
        return form["missing"]
    return f"{value:f} p" if form["flags"] and value.as_tuple().digits[-1] == 7 else value


def _grid(cells, name, form):
    years, ages = (list(dict.fromkeys(key[i] for key in cells)) for i in (0, 1))
    totals, total = form["totals"], Decimal("1.5")
    if form["layout"] == "long":
        body = [[*key, cell] for key, cell in cells.items()]
        return [["year", "age", name], *body, *[[years[0], "Total", total]] * totals]
    if form["layout"] == "years across":
        body = [[age, *(cells[year, age] for year in years)] for age in ages]
        return [["age", *years], *body, *[["Total", *[total] * len(years)]] * totals]
    body = [[year, *(cells[year, age] for age in ages), *[total] * totals] for year in years]
    return [["year", *ages, *["Total"] * totals], *body]


def _text(cell, form):
    text = f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
    text = text.replace(".", form["decimal"]) if text[0].isdigit() else text
    return f'"{text}"' if form["delimiter"][0] in text else text
