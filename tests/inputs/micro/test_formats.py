"""However a table was saved, it reads the same."""

import bz2
import errno
import gzip
import hashlib
import io
import re
import zipfile
import zlib

import pandas as pd
import pyarrow as pa
import pytest

from inputs import InputError, limits, read_micro
from inputs.micro import delimited, formats, packages

from .support import HISTORY, ROSTER, frame, noted


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def stata(table, **options):
    content = io.BytesIO()
    table.to_stata(content, write_index=False, **options)
    return content.getvalue()


def workbook(*texts):
    def row(line):
        cells = (f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in line.split(","))
        return f"<row>{''.join(cells)}</row>"

    link = '<Relationship Id="a{}" Type="{}" Target="{}"/>'.format
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    members, sheets, links = {"[Content_Types].xml": "<Types/>"}, "", ""
    for n, text in enumerate(texts):
        rows = "".join(map(row, ["Table 1", *text.splitlines(), "Source: census"]))
        members[f"xl/worksheets/s{n}.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
        sheets += f'<sheet name="s{n}" sheetId="{n + 1}" r:id="a{n}"/>'
        links += link(n, f"{kind}/worksheet", f"worksheets/s{n}.xml")
    book = link(0, f"{kind}/officeDocument", "xl/workbook.xml")
    members["_rels/.rels"] = f"<Relationships>{book}</Relationships>"
    members["xl/workbook.xml"] = f'<workbook xmlns:r="{kind}"><sheets>{sheets}</sheets></workbook>'
    members["xl/_rels/workbook.xml.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(members)


def european(text, thousands=""):
    text = text.replace(",", ";").replace(".", ",")
    return re.sub(r"(\d)(\d{3},)", rf"\1{thousands}\2", text)


def with_remarks(text, remark):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},remarks", *(f"{row},{remark}" for row in rows)])


SAVED = {
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "decimal commas": european,
    "thousands spaces": lambda text: european(text, "\u202f"),
    "thousands points": lambda text: european(text, "."),
    "thousands commas": lambda text: re.sub(r"(\d+)(\d{3}\.\d+)", r'"\1,\2"', text),
    "whole numbers with a point": lambda text: re.sub(r"(?m)^(1),", r"\1.0,", text, count=1),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: with_remarks(text, "née à Orléans").encode("cp1252"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "titles and footnotes": lambda text: f"Census, by age\n\n{text}\nSource: office\n* Provisional",
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "upper case": str.upper,
    "padding": lambda text: text.replace(",", " , "),
    "short rows": lambda text: text.replace(",\n", "\n"),
    "trailing commas": lambda text: text.replace("\n", ",,\n").replace(",,\n", "\n", 1),
    "repeated header": lambda text: text.replace("\n2,", f"\n{text.split()[0]}\n2,", 1),
    "line breaks in cells": lambda text: with_remarks(text, '"one,\ntwo"'),
    "R's write.table": lambda text: frame(text).to_csv(sep=" ", na_rep="NA", index_label=False),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "zip": lambda text: zipped({"README.pdf": "", "data/people.csv": text}),
    "Parquet": lambda text: frame(text).to_parquet(),
    "Stata 114": lambda text: stata(frame(text)),
    "Stata 118, gzip": lambda text: gzip.compress(stata(frame(text), version=118)),
    "Stata, zip": lambda text: zipped({"a.do": "", "a.dta": stata(frame(text))}),
    "workbook": workbook,
}


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / "people.data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_micro(path, year=2002, **options)

    return save_and_read


@pytest.mark.parametrize("save", SAVED)
def test_saved_files(read, save):
    pd.testing.assert_frame_equal(read(SAVED[save](ROSTER)).people, read(ROSTER).people)
    found, expected = read(SAVED[save](HISTORY)), read(HISTORY)
    pd.testing.assert_frame_equal(found.women, expected.women)
    pd.testing.assert_frame_equal(found.births, expected.births)


@pytest.mark.parametrize("save", ["UTF-16", "old Mac", "line breaks in cells", "short rows"])
def test_rows_survive_the_ends_of_blocks(read, monkeypatch, save):
    expected = read(ROSTER).people
    for size in (51, 170, 233):
        monkeypatch.setattr(delimited, "_BLOCK_BYTES", size)
        pd.testing.assert_frame_equal(read(SAVED[save](ROSTER)).people, expected)


def test_a_stata_file_is_read_in_parts(read, monkeypatch):
    monkeypatch.setattr(packages, "_STATA_CELLS", 30)
    pd.testing.assert_frame_equal(read(stata(frame(ROSTER))).people, read(ROSTER).people)
    with pytest.raises(InputError, match="no records"):
        read(stata(frame(HISTORY)[:0]))


def test_dataframes_of_any_types(read):
    table, expected = frame(ROSTER), read(ROSTER).people
    mixed = table.astype(object).assign(age=[61, "55", 30.0, 27, 3, 38, 14])
    for form in (table.convert_dtypes(), table.astype("category"), table.set_index("line"), mixed):
        pd.testing.assert_frame_equal(read_micro(form, year=2002).people, expected)


def test_statas_value_labels_are_read_as_words(read):
    table = frame(ROSTER).assign(urban=["town"] * 5 + ["country"] * 2)
    table.loc[0, "schooling"] = "Others"
    table = table.astype(dict.fromkeys(["relationship", "sex", "schooling", "urban"], "category"))
    found = read(stata(table), covariates=["urban"]).people
    pd.testing.assert_frame_equal(found, read_micro(table, year=2002, covariates=["urban"]).people)
    assert found.educ.isna()[0]


def test_a_publishers_codes_count_for_more_than_their_labels(read):
    table = pd.DataFrame({"serial": 1, "related": [101, 1112], "sex": 2, "age": [30, 0]})
    labels = {"related": {101: "head", 1112: "partner"}, "age": {0: "less than 1 year old"}}
    people = read(stata(table, value_labels=labels)).people
    assert (people.relation.tolist(), people.age.tolist()) == (["head", "non-relative"], [30, 0])


def test_the_source_and_its_checksum(read):
    roster = read(ROSTER + "Source: office\n")
    assert roster.source == "people.data"
    assert roster.checksum == hashlib.sha256(f"{ROSTER}Source: office\n".encode()).hexdigest()
    assert noted(roster, "1 row of footnotes")
    tables = frame(HISTORY), frame(HISTORY), frame(HISTORY).assign(weight=2)
    assert len({read_micro(table).checksum for table in tables}) == 2


BROKEN = {
    "is empty": "",
    "no records": ROSTER.split()[0],
    "is a PDF": b"%PDF-1.4",
    "binary file": bytes(range(256)),
    "fixed-width": "20100000001000101\n20100000001000201\n",
    "row 4: there are 10 cells under 9": ROSTER.replace("class 10", "class 10, passed"),
    "row 3: a cell has no end": ROSTER.replace("Spouse", '"Spouse'),
    "row 4: a cell has no end": ROSTER.replace(".5,2\n", '.5,"2\n'),
    "holds a.csv and b.csv": zipped({"a.csv": ROSTER, "b.csv": ROSTER}),
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_says_why(read, message):
    with pytest.raises(InputError, match=rf"people\.data.*{message}"):
        read(BROKEN[message])


@pytest.mark.parametrize("save", ["gzip", "zip", "Parquet", "Stata 114", "workbook"])
def test_a_download_that_was_cut_short(read, save):
    content = SAVED[save](ROSTER)
    for end in (10, len(content) // 2, len(content) - 60):
        with pytest.raises(InputError, match="cut short"):
            read(content[:end])


def test_a_wrong_source(tmp_path):
    for source, message in ((tmp_path, "folder"), (tmp_path / "a", "not exist"), ([], "one file")):
        with pytest.raises(InputError, match=message):
            read_micro(source)


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("remark", ["each woman by age and sex in the household", "woman"])
def test_words_in_cells_are_not_the_header(read, delimiter, remark):
    rows = [["a", "b", "c", "d"], *[["1", "2", remark, "household"]] * 3]
    with pytest.raises(InputError, match="among a, b, c and d"):
        read("\n".join(map(delimiter.join, rows)))


def test_a_long_line_is_read_or_names_the_limit(read, monkeypatch):
    lines = with_remarks(ROSTER, "a").splitlines()
    lines[2] += "a" * 1_500_000
    for text in ("\n".join(lines), "\n".join([*lines, "Source: office"])):
        assert len(read(text).people) == 7
    monkeypatch.setattr(limits, "MICRO_LINE", limits.MICRO_LINE._replace(most=1_400_000))
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1 << 20)
    with pytest.raises(InputError, match=r"limit of 1\.4 MB for one line"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        pa.ArrowMemoryError("malloc of size 64 failed"),
        OSError(errno.ENOMEM, "Cannot allocate memory"),
        zlib.error("Error -4 while decompressing data"),
    ],
)
def test_a_sound_file_is_not_blamed_for_a_lack_of_memory(read, monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(formats, "read_delimited", fail)
    with pytest.raises(InputError, match=r"Memory ran out while people\.data"):
        read(SAVED["gzip"](ROSTER))


def test_a_workbook_of_several_sheets(read):
    content = workbook(ROSTER, HISTORY)
    with pytest.raises(InputError, match="sheets 's0' and 's1' each hold records"):
        read(content)
    assert len(read(content, sheet="S1").women) == 3
    assert len(read(workbook("Notes,on,this", ROSTER)).people) == 7
