"""Bytes as text."""

import codecs
import re
from math import inf

from ..._checks import require, warn
from ...exceptions import DataWarning
from ._bytes import Source

_SAMPLE_BYTES = 2**22  # enough to guess an encoding from, and quick to split
_SAMPLE_CELLS = 500  # likewise
_CHAOS_MARGIN = 0.2  # a common code page wins unless its score is so much worse than the best

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The code pages that spreadsheets save in, the most common first.
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "big5", "mac_roman", "cp850"]


# For each East Asian code page: its part in common use, and the letters that real text then has.
# They overlap, so the narrowest comes first.
_EAST_ASIAN = {
    "cp949": ("euc_kr", "\uac00-\ud7a3"),
    "gbk": ("gb2312", "\u4e00-\u9fff"),
    "cp932": ("cp932", "\u3040-\u30ff\u4e00-\u9fff"),
    "big5": ("cp950", "\u4e00-\u9fff"),
    "gb18030": ("gb18030", "\u4e00-\u9fff"),
}
_NATIVE_SHARE = 0.9


def decoded(source: Source, encoding: str | None, notes: list[str]) -> str:
    """The text, in the given or detected encoding. A guess is warned of, and added to `notes`."""
    name, data = source
    codec = encoding or _evident_encoding(data) or _guessed_encoding(name, data, notes)
    try:
        text = data.decode(codec).lstrip("\ufeff").rstrip("\x1a")
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{name} is not {codec} text ({error}). Pass the right encoding=."
        ) from None
    if "\0" in text:
        raise ValueError(f"{name} is not a text table. Save it as CSV, Excel or Parquet.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    for mark, codec in _BOMS.items():
        if data.startswith(mark):
            return codec
    head = data[:2000]
    if head.count(0) > len(head) / 4:  # in UTF-16, every other byte of ASCII text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return "latin-1" if 0 in data else None  # binary, which the caller refuses
    return "utf-8"


def _guessed_encoding(name: str, data: bytes, notes: list[str]) -> str:
    """The code page, judged by the non-ASCII cells only, as digits look alike in all of them."""
    distinct = dict.fromkeys(re.split(rb"[,;\t\r\n]+", data[:_SAMPLE_BYTES]))
    cells = [cell for cell in distinct if not cell.isascii()]
    sample = b" ".join(cells[:_SAMPLE_CELLS])
    readable = sample.decode(errors="replace")
    # Text in a code page is seldom valid UTF-8 by chance, let alone three quarters of it.
    if 4 * readable.count("\ufffd") < sum(sign > "\x7f" for sign in readable):
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise ValueError(
            f"{name}, line {line}: UTF-8 is mixed with another encoding. Retype that cell, or "
            "pass encoding= if the whole file is in a code page."
        )
    detector = require("charset_normalizer", "io")
    matches = detector.from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    # Western text fits many code pages equally well; it is seldom accented letter after letter.
    runs = len(re.findall(rb"[\x80-\xff]{3}", sample)) > len(cells) / 4
    if runs and (best := matches.best()):
        codec = best.encoding
        if best.multi_byte_usage:
            codec = _east_asian(name, sample, bool(best.coherence))
    else:
        limit = min(chaos.values(), default=0) + _CHAOS_MARGIN
        codec = next((page for page in _CODE_PAGES if chaos.get(page, inf) <= limit), "cp1252")
    example = cells[0][:40].decode(codec, "replace") if cells else ""
    notes.append(
        f"not UTF-8, so it was read as {codec}, which gives {example!r}. If that is wrong, pass "
        "its code page as encoding=."
    )
    warn(f"{name}: {notes[-1]}", DataWarning)
    return codec


def _east_asian(name: str, sample: bytes, coherent: bool) -> str:
    """The code pages overlap, so without `coherent` text the user must confirm the likeliest."""
    for codec, (common, letters) in _EAST_ASIAN.items():
        text = sample.decode(common, "replace")
        foreign = re.findall(r"[^\W\x00-\x7f]|\ufffd", text)
        if len(re.findall(f"[{letters}]", text)) >= _NATIVE_SHARE * len(foreign):
            if coherent:
                return codec
            raise ValueError(
                f'{name} is not UTF-8. If it reads {text[:30]!r}, pass encoding="{codec}".'
            )
    raise ValueError(f"{name} is not UTF-8. Pass its code page as encoding=, or save it as UTF-8.")
