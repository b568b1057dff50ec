"""What the ACS PUMS leaves implicit: its year, and which edition of its codes a file has."""

import numpy as np
import pyarrow.compute as pc

from .codes import ACS_CHANGED, ACS_EARLY_REL, ACS_EARLY_SCHL, Codes
from .column import Array
from .layouts import key
from .records import Records

# A short serial number, as single years had until 2016, may begin with 20 by chance.
_DATED_SERIAL = r"^20\d\d(HU|GQ|\d\d)\d{7}$"
_EARLY = {"rel": ACS_EARLY_REL, "relp": ACS_EARLY_REL, "schl": ACS_EARLY_SCHL}


def serial_years(records: Records) -> Array:
    """The year that each serial number begins with, or NaN."""
    serial = records["household"]
    dated = serial.matches(_DATED_SERIAL) & (key(serial.name) == "serialno")
    years = np.full(len(dated), np.nan)
    years[dated] = pc.utf8_slice_codeunits(serial.texts.filter(dated), 0, 4).cast("int64")
    return years[serial.codes]


def early_codes(records: Records, item: str, years: Array) -> tuple[Array, Codes] | None:
    """The records that have the codes of before 2008 in a field, and those codes."""
    codes = _EARLY.get(key(records[item].name)) if item in records else None
    early = years < ACS_CHANGED
    if codes is None or not early.any():
        return None
    later_code = (records[item].numbers() > max(codes))[records[item].codes]
    if later_code[early].mean() > 0.01:
        return None
    # A file of several years that reaches back before the change has the early codes throughout.
    return (early if later_code[~early].any() else np.ones_like(early)), codes
