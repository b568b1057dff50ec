"""Bytes as text: by their mark, as UTF-8, or in the code page that makes words of them."""

import codecs
import re
from contextlib import suppress
from itertools import islice

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC = "[А-ЯЁІЇЄЎ]?[а-яёіїєґў]+|[А-ЯЁІЇЄЎ]+"
_GREEK = "[Α-ΩΆ-Ώ]?[α-ωά-ίϊ-ώΐ]+|[Α-Ω]+"
_ALPHABETS = {"cp1251": _CYRILLIC, "cp1253": _GREEK, "koi8-r": _CYRILLIC, "cp866": _CYRILLIC}
# Each of these standards keeps its everyday characters in one range of codes.
_EVERYDAY = {
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_ASCII = set(map(chr, range(128)))
_PUNCTUATION = r"[\xa0\u2013\u2014]|(?<!\w)[«№‰]|»(?!\w)"
_NON_ASCII = re.compile(rb"[\x80-\xff][^\r\n]{0,200}")
# Accents stand alone or in pairs among Latin letters; other scripts fill whole words.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])")


def decode(content: bytes) -> str:
    encoding = encoding_of(content)
    if encoding != "utf-8-sig":
        return content.decode(encoding, errors="replace")
    # A stray byte in UTF-8 is most often a letter that was typed in a Windows editor.
    return re.sub(
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", errors="replace"),
        content.decode(encoding, errors="surrogateescape"),
    )


def is_chinese_or_korean(content: bytes) -> bool:
    """Whether the text is too short to tell which of the two it is."""
    return encoding_of(content) == "gbk" and _fit(content, "cp949") == 1


def encoding_of(content: bytes) -> str:
    if encoding := wide_encoding(content):
        return encoding
    if content.isascii():
        return "utf-8"
    # One damaged byte should not garble every accent in the file.
    text = content.decode("utf-8", errors="replace")
    damage = text.count("\ufffd") - content.count("\ufffd".encode())
    whole = len(text) - len(text.encode("ascii", "ignore")) - damage
    latin = len(re.findall("[À-ž]", text[:100_000]))
    if whole >= 10 * damage or (latin == whole and latin >= damage):
        return "utf-8-sig"
    return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else _code_page(content)


def wide_encoding(content: bytes) -> str | None:
    """The name of the encoding, if it is UTF-16 or UTF-32."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a digit or Latin letter is zero.
    start = content[: 1 << 16]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _code_page(content: bytes) -> str:
    found = dict.fromkeys(match[0] for match in islice(_NON_ASCII.finditer(content), 2000))
    sample = b"\n".join(found)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if 2 * sum(map(len, _OTHER_SCRIPT.findall(sample))) >= high:
        scores = {page: _fit(sample, page) for page in (*_ALPHABETS, *_EVERYDAY)}
        # Korean's codes are all everyday Chinese ones too, but half of Chinese is not Korean.
        scores["cp949"] += 0.01 * (len(set(sample.decode("cp949", "ignore")) - _ASCII) > 5)
        if scores[best := max(scores, key=scores.__getitem__)] > 0.8:
            return best
    else:
        # A table has too few letters to tell Latin code pages apart, so the commonest wins.
        with suppress(UnicodeDecodeError):
            if not re.search(r"[A-Za-z][^\w\x00-\x7f\xa0’–—][a-z]", content.decode("cp1252")):
                return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(content, cp_isolation=["cp1252"]).best() or from_bytes(content).best()
    return guess.encoding if guess else "cp1252"


def _fit(sample: bytes, page: str) -> float:
    """The share of the characters beyond ASCII that are ordinary in this code page."""
    text = re.sub(_PUNCTUATION, " ", sample.decode(page, errors="replace"))
    foreign = [letter for letter in text if letter not in _ASCII]
    if page in _ALPHABETS:
        words = re.findall(r"[A-Za-z\x80-\uffff]+", text)
        ordinary = sum(len(word) for word in words if re.fullmatch(_ALPHABETS[page], word))
    else:
        codes = (letter.encode(page, errors="replace") for letter in foreign)
        ordinary = sum(bool(re.fullmatch(_EVERYDAY[page], code, re.DOTALL)) for code in codes)
    return ordinary / max(len(foreign), 1)
