"""Files that come compressed, or as the one table in a zip archive."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from . import limits
from .errors import InputError, listing

ZIP = b"PK\x03\x04"
DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError),
    *(struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_TABLES = (
    *(".pdf", ".doc", ".docx", ".html", ".xml", ".json", ".md"),
    *(".do", ".dct", ".sas", ".sps", ".map"),
)
# The World Bank's archives describe the table in two further ones, called Metadata_*.csv.
_ABOUT_TABLES = (".", "readme", "metadata_")


def unpacked(name: str, content: bytes) -> bytes:
    """The table in a file's bytes, which are returned as they are unless they are packed."""
    file = io.BytesIO(content)
    with unpacking(name, file, limits.TABLE_UNPACKED) as stream:
        return content if stream is file else read_whole(name, stream)


def read_whole(name: str, stream: IO[bytes]) -> bytes:
    """Measured before it is kept, since gzip does not record a size over 4 GB."""
    while stream.read(1 << 22):
        limits.TABLE_UNPACKED.check(name, stream.tell())
    stream.seek(0)
    return stream.read()


@contextmanager
def unpacking(name: str, file: IO[bytes], limit: limits.Limit) -> Iterator[IO[bytes]]:
    """The file's content as a stream. `limit` is for the size that an archive declares."""
    try:
        with ExitStack() as stack:
            start, stream = file.read(8), file
            file.seek(0)
            for mark, module in _COMPRESSED.items():
                if start.startswith(mark):
                    stream = stack.enter_context(module.open(file))
            if start.startswith(ZIP):
                archive = stack.enter_context(zipfile.ZipFile(file))
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    member = _member(name, archive)
                    limit.check(name, archive.getinfo(member).file_size)
                    stream = stack.enter_context(archive.open(member))
                else:
                    file.seek(0)
            yield stream
    except InputError:
        raise
    except DAMAGE as error:
        raise damaged(name, error) from None


def damaged(name: str, error: Exception) -> InputError:
    return InputError(
        f"{name} is damaged, locked or cut short ({str(error).strip()[:100]})."
        " Download or save it again."
    )


def _member(name: str, archive: zipfile.ZipFile) -> str:
    members = [
        member
        for member in archive.namelist()
        if not member.lower().endswith(("/", *_NOT_TABLES))
        and not PurePosixPath(member).name.lower().startswith(_ABOUT_TABLES)
    ]
    if len(members) != 1:
        held = f"holds {listing(members, 6)}" if members else "holds no table"
        raise InputError(f"{name} {held}. Unpack it, and name the file that you want.")
    return members[0]
