"""The file that holds one matrix: plain HDF5, with a checksum for each row.

HDF5 lays the file out once. After that the values go in by ordinary writes at known offsets, so
a crash cannot hurt HDF5's own records, and a full disk is an error and not a signal.
"""

import os
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from eegclust.support.errors import NewerFormatError, refuse_newer

FORMAT_VERSION = 1
VALUE, CHECKSUM = np.dtype("<f4"), np.dtype("<u4")


class DamagedEntryError(Exception):
    """The file is not what was written."""


@dataclass(frozen=True)
class Entry:
    """Where the parts of a matrix file lie. `description` names the metric and its parameters."""

    path: Path
    key: str
    description: str
    n_trials: int
    matrix_offset: int
    checksums_offset: int

    @classmethod
    def create(cls, path: Path, key: str, description: str, n_trials: int) -> "Entry":
        """Lay out a file whose rows are all still to be written."""
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        # Since HDF5 1.8 records carry checksums, except for strings of variable length.
        with path.open("wb+") as raw, h5py.File(raw, "w", libver=("v108", "v108")) as file:
            file.attrs["format_version"] = FORMAT_VERSION
            file.attrs["key"] = np.bytes_(key)
            file.attrs["distance"] = np.bytes_(description)
            for name, shape, dtype in (
                ("row_checksums", (n_trials,), CHECKSUM),
                ("distances", (n_trials, n_trials), VALUE),
            ):
                file.create_dataset(name, shape, dtype, dcpl=layout, fill_time="never")
        return cls.read(path)

    @classmethod
    def read(cls, path: Path) -> "Entry":
        """Read the layout, but none of the values."""
        # Handed a Python file, HDF5 takes no lock, which some file systems would refuse.
        with path.open("rb") as raw:
            try:
                with h5py.File(raw, "r") as file:
                    version = int(file.attrs["format_version"])
                    refuse_newer(path, "distance cache entry", version, FORMAT_VERSION)
                    return cls(
                        path,
                        file.attrs["key"].decode(),
                        file.attrs["distance"].decode(),
                        len(file["distances"]),
                        int(file["distances"].id.get_offset()),
                        int(file["row_checksums"].id.get_offset()),
                    )
            except NewerFormatError:
                raise
            except Exception as error:  # h5py reports damage with many kinds of error.
                raise DamagedEntryError("it is cut short, or its header is unreadable") from error

    def matrix(self) -> np.memmap:
        return np.memmap(self.path, VALUE, "r", self.matrix_offset, (self.n_trials,) * 2)

    def sound_rows(self) -> int:
        """How many rows, from the top, match their checksums."""
        checksums = np.fromfile(self.path, CHECKSUM, self.n_trials, offset=self.checksums_offset)
        with self.path.open("rb", buffering=2**20) as file:
            file.seek(self.matrix_offset)
            for row, checksum in enumerate(checksums.tolist()):
                if zlib.crc32(file.read(self.n_trials * VALUE.itemsize)) != checksum:
                    return row
        return len(checksums)

    def fill(self, bands: Iterable[tuple[int, np.ndarray]]) -> None:
        """Write bands of rows, each given with its first row's number. Each outlives a crash."""
        with self.path.open("rb+") as file:
            for top, band in bands:
                values = band.astype(VALUE, copy=False)
                file.seek(self.matrix_offset + top * values[0].nbytes)
                file.write(values.data)
                file.seek(self.checksums_offset + top * CHECKSUM.itemsize)
                file.write(np.array([zlib.crc32(row) for row in values], CHECKSUM).data)
                file.flush()
            os.fsync(file.fileno())
