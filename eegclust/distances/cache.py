"""Distance matrices on disk, found by their content and shared safely between runs."""

import errno
import logging
import os
import shutil
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Self

import numpy as np

from eegclust.distances.engine import as_trials, bands, tile_size
from eegclust.distances.folder import VALUE, DamagedEntryError, Entry, Slot, cache_folder
from eegclust.distances.kernel import Kernel
from eegclust.distances.registry import check_distance
from eegclust.distances.spec import Distance
from eegclust.support.errors import StorageError
from eegclust.support.files import allow_open_files
from eegclust.support.hashing import fingerprint
from eegclust.support.text import format_size
from eegclust.support.workers import Workers

log = logging.getLogger(__name__)
_FILES_PER_MATRIX = 2  # its lease and its memory map
_OTHER_FILES = 200


class DistanceCache:
    """Hands out matrices, computing each at most once. Use it in a `with` block.

    Attributes
    ----------
    hits, computed : how many different matrices were found on disk, and how many were not.
    """

    def __init__(self, workers: Workers, folder: Path | None = None) -> None:
        self.workers = workers
        self.folder = Path(folder or cache_folder()).absolute()
        self.hits = self.computed = 0
        self._open: dict[Slot, np.memmap] = {}
        self._leases = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._open.clear()
        self._leases.close()

    def contains(self, X: np.ndarray, distance: Distance) -> bool:
        """Whether a finished entry is there. Its values are verified only when it is used."""
        kernel = check_distance(distance)
        slot = self._slot(as_trials(X, kernel), distance.metric, kernel)
        try:
            return Entry.read(slot.path("h5")).key == slot.key
        except (OSError, DamagedEntryError):
            return False

    def matrix(self, X: np.ndarray, distance: Distance) -> np.memmap:
        """The read-only matrix of X. Its file keeps its name until the cache is closed."""
        kernel = check_distance(distance)
        trials = as_trials(X, kernel)
        slot = self._slot(trials, distance.metric, kernel)
        try:
            if slot not in self._open:
                allow_open_files(_FILES_PER_MATRIX * len(self._open) + _OTHER_FILES)
                entry = self._find_or_build(slot, trials, distance.metric, kernel)
                self._open[slot] = entry.matrix()
            return self._open[slot]
        except OSError as error:
            if error.errno is None:  # Not the disk's: Dask reports a lost connection like this.
                raise
            raise StorageError(
                f"Cannot use the distance cache {self.folder}: {error.strerror}. Free some space "
                "(see `eegclust cache list`), or set EEGCLUST_CACHE to a folder that you can "
                "write to. Finished matrices and results are untouched."
            ) from error

    def _slot(self, X: np.ndarray, metric: str, kernel: Kernel) -> Slot:
        content = fingerprint(X, metric, kernel.model_dump(), kernel.version)
        return Slot(self.folder, f"{metric}-{content[:32]}")

    def _find_or_build(self, slot: Slot, X: np.ndarray, metric: str, kernel: Kernel) -> Entry:
        self.folder.mkdir(parents=True, exist_ok=True)
        # A read-only folder has no room for a lock, but can still serve what it holds.
        if not os.access(self.folder, os.W_OK) and (entry := self._find(slot)):
            return entry
        with slot.locked():
            entry = self._find(slot) or self._build(slot, X, metric, kernel)
            self._leases.enter_context(slot.leased())
        return entry

    def _find(self, slot: Slot) -> Entry | None:
        path = slot.path("h5")
        if not path.exists():
            return None
        try:
            entry = Entry.read(path)
            if entry.key != slot.key or entry.sound_rows() < entry.n_trials:
                raise DamagedEntryError("its values are not those that were written")
        except DamagedEntryError as damage:
            log.warning("The cache entry %s is damaged: %s. Computing it again.", path, damage)
            path.replace(slot.path("damaged"))
            return None
        self.hits += 1
        return entry

    def _build(self, slot: Slot, X: np.ndarray, metric: str, kernel: Kernel) -> Entry:
        partial, n_trials = slot.path("partial"), len(X)
        try:
            entry = Entry.read(partial)
            done = entry.sound_rows()
            done -= done % tile_size(kernel, X)
        except (FileNotFoundError, DamagedEntryError):
            done = 0
        self._require_space((n_trials - done) * n_trials * VALUE.itemsize)
        if done:
            log.info("Resuming the %s matrix at row %d of %d.", metric, done, n_trials)
        else:
            description = str(Distance.of(metric, **kernel.model_dump()))
            entry = Entry.create(partial, slot.key, description, n_trials)
        # Closing also lets go of the memory map, which would block the renaming on Windows.
        with closing(bands(kernel, X, None, self.workers, entry.matrix(), done)) as remaining:
            entry.fill(remaining)
        self.computed += 1
        return Entry.read(partial.replace(slot.path("h5")))

    def _require_space(self, needed: int) -> None:
        free = shutil.disk_usage(self.folder).free
        if needed > free:
            cause = f"the matrix needs {format_size(needed)} and {format_size(free)} is free"
            raise OSError(errno.ENOSPC, cause)
