"""Text files in the encodings and line ends that editors and spreadsheets write."""

import codecs
from pathlib import Path

from eegclust.datasets import validation
from eegclust.support.errors import InputError
from eegclust.support.text import format_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_lines(path: Path, name: str) -> list[str]:
    if (size := path.stat().st_size) > validation.MAX_TEXT_BYTES:
        raise InputError(
            f"{name} holds {format_size(size)} of text, and the limit is "
            f"{format_size(validation.MAX_TEXT_BYTES)}. Save it as NPY, EDF or FIF."
        )
    text = decode(path.read_bytes()).rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(
            f"{name} is not a text file, or is damaged. If it is binary, give `format`."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").split("\n")


def first_line(path: Path) -> str:
    with path.open("rb") as file:
        return next(iter(decode(file.read(2**20)).strip().splitlines()), "")


def decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "")
    if not encoding and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return content.decode(encoding or "cp1252", errors="replace")
