"""A file's bytes as text, within the size limit."""

import codecs
import gzip
import re
import zlib
from math import inf
from os import PathLike
from pathlib import Path

from .._checks import require, warn
from ..exceptions import DataWarning

MAX_BYTES = 256 * 2**20  # as Python objects, a file's cells take many times its size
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


def checked_path(path: str | PathLike[str]) -> Path:
    file = Path(path).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {file}. Check the name and the folder.")
    check_size(file, file.stat().st_size)
    return file


def check_size(file: Path, size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise ValueError(
            f"{file.name} holds more than {limit // 2**20} MB, the limit. Download only the rows "
            "that you need, or load it with pandas and pass the frame to a forecaster."
        )


def read_text(file: Path, encoding: str | None) -> str:
    data = file.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(file) as stream:
                data = stream.read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(
                f"{file.name} is a damaged gzip file ({error}). Download it again."
            ) from None
        check_size(file, len(data))
    codec = encoding or _evident_encoding(data) or _guessed_encoding(file, data)
    try:
        text = data.decode(codec).lstrip("\ufeff")
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{file.name} is not {codec} text ({error}). Pass the right encoding=."
        ) from None
    if "\0" in text:
        raise ValueError(f"{file.name} is not a text table. Save it as CSV, Excel or Parquet.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    for mark, codec in _BOMS.items():
        if data.startswith(mark):
            return codec
    head = data[:2000]
    if head.count(0) > len(head) / 4:  # in UTF-16, every other byte of ASCII text is zero
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "latin-1" if 0 in data else None  # binary, which the caller refuses
    return "utf-8"


def _guessed_encoding(file: Path, data: bytes) -> str:
    """The code page, judged by the non-ASCII cells only, as digits look alike in all of them."""
    distinct = dict.fromkeys(re.split(rb"[,;\t\r\n]+", data[:_SAMPLE_BYTES]))
    cells = [cell for cell in distinct if not cell.isascii()]
    sample = b" ".join(cells[:_SAMPLE_CELLS])
    readable = sample.decode(errors="replace")
    # Text in a code page is seldom valid UTF-8 by chance, let alone three quarters of it.
    if 4 * readable.count("\ufffd") < sum(sign > "\x7f" for sign in readable):
        line = data.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
        raise ValueError(
            f"{file.name}, line {line}: UTF-8 is mixed with another encoding. Retype that cell, or "
            "pass encoding= if the whole file is in a code page."
        )
    detector = require("charset_normalizer", "io")
    matches = detector.from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    chaos = {page: match.chaos for match in matches for page in match.could_be_from_charset}
    # Western text fits many code pages equally well; it is seldom accented letter after letter.
    runs = len(re.findall(rb"[\x80-\xff]{3}", sample)) > len(cells) / 4
    if runs and (best := matches.best()):
        if best.multi_byte_usage and not best.coherence:  # Chinese, Japanese and Korean overlap
            raise ValueError(
                f'{file.name} is not UTF-8. Pass its code page, such as encoding="gbk".'
            )
        codec = best.encoding
    else:
        limit = min(chaos.values(), default=0) + _CHAOS_MARGIN
        codec = next((page for page in _CODE_PAGES if chaos.get(page, inf) <= limit), "cp1252")
    example = cells[0][:40].decode(codec, "replace") if cells else ""
    warn(
        f"{file.name} is not UTF-8 and was read as {codec}, which gives {example!r}. "
        'If that is wrong, pass its code page, such as encoding="cp1250".',
        DataWarning,
    )
    return codec
