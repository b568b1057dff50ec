"""R's workspaces and single objects, through rdata. Nothing in them is evaluated."""

import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..errors import InputError
from ..tabular.files import damaged, decode
from .columns import Column, Table, labelled
from .packages import stored_column

_R_START = re.compile(rb"RD[ABX][23]\r?\n|[XB]\n[\0-\3]{4}|A\r?\n[23]\r?\n\d+\r?\n")
_R_MISSING = np.iinfo(np.int32).min
# Types that rdata does not know, each with one that it knows and that is stored in the same way:
# raw bytes; a list with attributes in compiled code; packages; base R; an unbound value.
_STORED_ALIKE = {24: 9, 239: 240, 247: 249, 248: 249, 250: 253, 252: 253}
_WEAK_REFERENCE = 23
_COMPILED = (2, 6, 21, 240, 243, 244)  # the parts of compiled code, which have no flags
_DEEPEST = 100_000  # calls: rdata goes one deeper for each object of a workspace


def is_r_file(start: bytes) -> bool:
    return bool(_R_START.match(start))


def r_tables(name: str, content: bytes) -> list[Table]:
    """Its data frames, with those in a list. The format has no index, so all of it is parsed."""
    usual = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual, _DEEPEST))
    try:
        with warnings.catch_warnings(action="ignore"):  # of the tags that it passes over
            top = _parse(content)
    except (NotImplementedError, KeyError, RecursionError):
        raise InputError(
            f"{name} holds an R object that cannot be read outside R, or is damaged.",
            "Save the data frame alone, with saveRDS(as.data.frame(x), ...).",
        ) from None
    except (AssertionError, IndexError, TypeError, AttributeError, OverflowError) as error:
        raise damaged(name, error if str(error) else EOFError("its end is amiss")) from None
    finally:
        sys.setrecursionlimit(usual)
    objects = dict(_pairs(top)) if content.startswith(b"RD") else {None: top}
    # A fitted model is a list too, and keeps copies of its data.
    lists = [item for item in objects.values() if "class" not in _attributes(item)]
    for held in (lists, objects.values()):
        found = [*objects.items(), *(pair for item in held for pair in _elements(item).items())]
        if tables := [_frame_table(name, key, item) for key, item in found if _is_frame(item)]:
            break
    return tables


def _parse(content: bytes) -> Any:
    """A workspace holds functions and models too, which must be got past to reach its data."""
    from rdata.parser import DEFAULT_ALTREP_MAP, _ascii, _binary, _xdr

    form, body = re.sub(rb"\ARD.\d\r?\n", b"", content).split(b"\n", 1)
    bases = {b"X": _xdr.ParserXDR, b"A": _ascii.ParserASCII, b"B": _binary.ParserBinary}

    class Parser(bases[form.strip()]):  # type: ignore[misc]
        flags: int | None = None  # those of the next object, read ahead

        def parse_int(self) -> int:
            ahead, self.flags = self.flags, None
            return super().parse_int() if ahead is None else ahead

        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            info_int = _STORED_ALIKE.get(info_int, info_int)
            kind = None
            if info_int not in _COMPILED:
                info_int = bytecode_rep_list = None  # rdata would take it for more compiled code
                flags = self.parse_int()
                kind = flags & 0xFF
                self.flags = flags - kind + (_STORED_ALIKE | {_WEAK_REFERENCE: 253}).get(kind, kind)
            item = super().parse_R_object(reference_list, bytecode_rep_list, info_int)
            if kind == _WEAK_REFERENCE:
                reference_list.append(item)
            return item

    forms = {**DEFAULT_ALTREP_MAP, b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"]}
    parser = Parser(memoryview(body), expand_altrep=True, altrep_constructor_dict=forms)
    top = parser.parse_all().object
    parser.check_complete()
    return top


def _frame_table(name: str, label: str | None, frame: Any) -> Table:
    names = [text or "" for text in _strings(_attributes(frame).get("names"))]

    def load(places: Sequence[int]) -> list[Column]:
        columns = [_column(name, names[place], frame.value[place]) for place in places]
        if len({len(column.codes) for column in columns}) > 1:
            raise damaged(name, ValueError("its columns differ in length"))
        limits.MICRO_ROWS.check(name, len(columns[0].codes) if columns else 0)
        return columns

    return Table(name, names, load, label)


def _column(file: str, name: str, vector: Any) -> Column:
    about = _attributes(vector)
    if _type(vector) not in ("LGL", "INT", "REAL", "STR") or len(_values(about.get("dim"))) > 1:
        raise InputError(
            f"{file}: the column '{name}' holds neither plain numbers nor text.",
            "Make it a plain column in R.",
        )
    values, classes = _values(vector), _strings(about.get("class"))
    if "factor" in classes:
        values = values.map(dict(enumerate(_strings(about.get("levels")), 1)))
    elif "integer64" in classes:  # 64-bit integers in the bytes of doubles
        whole = np.asarray(vector.value).view(np.int64)
        values = pd.Series(whole, dtype="Int64").mask(whole == np.iinfo(np.int64).min)
    # What haven keeps of SPSS's and Stata's missing values and labels.
    missing = values.isin(_values(about.get("na_values")))
    if "na_range" in about:
        missing |= values.between(*_values(about["na_range"]))
    labels = {}
    if (codes := about.get("labels")) is not None:
        keys = _letters(codes).combine_first(_values(codes).astype(object))
        labels = dict(zip(keys, _strings(_attributes(codes).get("names")), strict=False))
    letters = _letters(vector) if "integer64" not in classes else None
    form = next((f"R {kind}" for kind in classes if kind in ("Date", "POSIXct")), "")
    return labelled(stored_column(name, values, form, letters), labels, missing.to_numpy(bool))


def _letters(vector: Any) -> pd.Series:
    """The missing values such as .a, by their rows: haven keeps the letter in a byte of R's NA."""
    numbers = np.asarray(vector.value if _type(vector) == "REAL" else [], dtype=float)
    letter = numbers.view(np.int64) >> 32 & 0xFF
    rows = np.flatnonzero(np.isnan(numbers) & (letter >= ord("A")) & (letter <= ord("z")))
    return pd.Series([f".{chr(code)}" for code in letter[rows]], rows, dtype=object)


def _values(vector: Any) -> pd.Series:
    if vector is None or _type(vector) == "STR":
        return pd.Series(_strings(vector), dtype=object)
    numbers = np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan)
    return pd.Series(numbers).mask(numbers == _R_MISSING)


def _strings(vector: Any) -> list[str | None]:
    if vector is None or _type(vector) != "STR":
        return []
    stored = [item.value for item in vector.value]
    texts = {text: decode(text) for text in set(stored) if text is not None}
    return [texts.get(text) for text in stored]


def _is_frame(item: Any) -> bool:
    return _type(item) == "VEC" and "data.frame" in _strings(_attributes(item).get("class"))


def _elements(item: Any) -> dict[str | None, Any]:
    """What a list holds, by name or else by number."""
    if _type(item) != "VEC" or _is_frame(item):
        return {}
    names = dict(enumerate(_strings(_attributes(item).get("names"))))
    return {names.get(i) or str(i + 1): element for i, element in enumerate(item.value)}


def _attributes(item: Any) -> dict[str | None, Any]:
    return dict(_pairs(item.attributes))


def _pairs(link: Any) -> Iterator[tuple[str | None, Any]]:
    """The names and values of a pairlist."""
    while link is not None and _type(link) == "LIST":
        symbol = link.tag and (link.tag.referenced_object or link.tag)
        value, link = link.value
        yield symbol and decode(symbol.value.value), value.referenced_object or value


def _type(item: Any) -> str:
    return str(item.info.type.name)
