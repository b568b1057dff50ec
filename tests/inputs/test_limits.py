"""Each limit refuses what is past it, and the manual states it."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

from comfert.model.parameters import EARLIEST_YEAR, LATEST_YEAR
from inputs import InputError, covariates, limits, read_micro, read_rates, read_work
from inputs.tabular.files import read_toml

from ..conftest import ROOT
from .forms import zipped
from .support import workbook

RATES = ("year,age,asfr\n" + "".join(f"{y},20,0.1\n" for y in range(1800, 2000))).encode()
GRID = [["year", "age", "asfr"], [1990, 20, 0.1]]
WOMEN = pd.DataFrame({"woman": range(200), "born": 1960.5, "birth": 1985.5, "interviewed": 2000.5})
HISTORIES = WOMEN.to_csv(index=False).encode()


def stata():
    WOMEN.to_stata(content := io.BytesIO())
    return content.getvalue()


def with_cell(cell):
    """A workbook with one more cell, in the last row that Excel has."""
    with zipfile.ZipFile(io.BytesIO(workbook(A=GRID))) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    row = f'<row r="1048576">{cell}</row></sheetData>'
    return zipped({name: text.replace("</sheetData>", row) for name, text in parts.items()})


CASES = {
    "file": ("TABLE_FILE", read_rates, RATES),
    "gzip": ("TABLE_UNPACKED", read_rates, gzip.compress(RATES)),
    "zip": ("TABLE_UNPACKED", read_rates, zipped({"a.csv": RATES})),
    "xlsx": ("TABLE_UNPACKED", read_rates, workbook(A=GRID)),
    "covariates": (
        "TABLE_UNPACKED",
        read_work,
        gzip.compress(b"cohort,work\n1950,.5" + b"\n" * 99),
    ),
    "rows": ("TABLE_ROWS", read_rates, RATES),
    "cells": ("TABLE_CELLS", read_rates, RATES),
    "toml": ("SETTINGS_FILE", lambda path: read_toml(path, ""), b"#" * 101),
    "micro file": ("MICRO_FILE", read_micro, HISTORIES),
    "micro gzip": ("MICRO_UNPACKED", read_micro, gzip.compress(HISTORIES)),
    "micro zip": ("MICRO_UNPACKED", read_micro, zipped({"a.csv": HISTORIES})),
    "parquet": ("MICRO_UNPACKED", read_micro, WOMEN.to_parquet()),
    "micro rows": ("MICRO_ROWS", read_micro, HISTORIES),
    "parquet rows": ("MICRO_ROWS", read_micro, WOMEN.to_parquet()),
    "stata rows": ("MICRO_ROWS", read_micro, stata()),
}


@pytest.mark.parametrize("case", CASES)
def test_a_file_is_read_within_a_limit_and_refused_past_it(save, monkeypatch, case):
    name, read, content = CASES[case]
    read(path := save(content))
    covariates._whole_table.cache_clear()
    monkeypatch.setattr(limits, name, getattr(limits, name)._replace(most=100))
    with pytest.raises(InputError, match=r"table\.csv is past the limit of 100 "):
        read(path)


def test_micro_data_without_line_ends(save):
    with pytest.raises(InputError, match="20 MB for one line"):
        read_micro(save(b"a," * 12_000_000))


def test_a_far_cell_counts_only_if_it_holds_something(save):
    assert len(read_rates(save(with_cell('<c r="XFD1048576" s="1"/>'))).table) == 1
    with pytest.raises(InputError, match="stray cells"):
        read_rates(save(with_cell('<c r="XFD1048576"><v>1</v></c>')))


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/inputs.md").read_text(encoding="utf-8").split("## Limits")[1]
    for value in vars(limits).values():
        if isinstance(value, limits.Limit):
            assert f"| {value.subject} | {value} |" in manual
        elif isinstance(value, range):
            assert f"{value[0]} to {value[-1]}" in manual
    for women in (limits.MOST_WOMEN, limits.MOST_HISTORIES, limits.MOST_IN_CENSUSES):
        assert f"| {women:,} women |" in manual
    assert f"{EARLIEST_YEAR} to {LATEST_YEAR}" in manual
