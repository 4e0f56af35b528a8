"""Text files in the encodings and line ends that editors and spreadsheets write."""

import codecs
from pathlib import Path

from eegclust.datasets.validation import check_text_size
from eegclust.support.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_lines(path: Path, name: str) -> list[str]:
    check_text_size(name, path.stat().st_size)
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
