"""Finished cells, a file each, named by a hash of all that went into them."""

import io
import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from eegclust.support.files import write_file
from eegclust.support.hashing import plain_value

_log = logging.getLogger(__name__)
_ARRAY = "__array__"


def encode(result: dict[str, Any]) -> bytes:
    """JSON values and numeric arrays, nested at will, as an NPZ file that holds no pickle."""
    arrays: dict[str, Any] = {}

    def set_aside(value: object) -> object:
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
            return plain_value(value)
        arrays[name := f"array{len(arrays)}"] = value
        return {_ARRAY: name}

    document = json.dumps(result, default=set_aside).encode()
    content = io.BytesIO()
    np.savez_compressed(content, json=np.frombuffer(document, np.uint8), **arrays)
    return content.getvalue()


def decode(content: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(content), allow_pickle=False) as stored:
        return json.loads(
            stored["json"].tobytes(),
            object_hook=lambda value: stored[value[_ARRAY]] if _ARRAY in value else value,
        )


class CellStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> dict[str, Any] | None:
        path = self.folder / f"{key}.npz"
        if not path.is_file():
            return None
        try:
            return decode(path.read_bytes())
        except Exception:  # The archive's checksums fail in many ways, and all mean the same.
            _log.warning("The stored cell %s is damaged, and is computed again.", path)
            return None

    def put(self, key: str, content: bytes) -> None:
        write_file(self.folder / f"{key}.npz", content)
