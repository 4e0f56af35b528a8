"""The cache folder: the names of its files, their locks, and listing and clearing them.

For one key it may hold `.h5` (whole, and never changed again), `.partial` (being built),
`.damaged` (set aside), `.lock` (held by whoever changes any of these) and `.<token>.lease` (held
by each run that reads the matrix). The system drops a lock when its holder dies.
"""

import logging
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from eegclust.distances.entry import DamagedEntryError, Entry
from eegclust.support.errors import NewerFormatError
from eegclust.support.files import cannot_write

log = logging.getLogger(__name__)

_OUR_NAME = re.compile(r"eegclust-(\w+-[0-9a-f]{32})\.(h5|partial|damaged|lock|[0-9a-f]+\.lease)")
_STATES = {".h5": "ready", ".partial": "unfinished", ".damaged": "damaged"}


def cache_folder() -> Path:
    """`$EEGCLUST_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("EEGCLUST_CACHE") or user_cache_path("eegclust")).expanduser()


@dataclass(frozen=True)
class Slot:
    """The files of one key."""

    folder: Path
    key: str

    def path(self, ending: str) -> Path:
        return self.folder / f"eegclust-{self.key}.{ending}"

    @contextmanager
    def locked(self) -> Iterator[None]:
        lock = FileLock(self.path("lock"))
        try:
            lock.acquire(blocking=False)
        except Timeout:
            log.info("Waiting for another run that is working on the same distance matrix.")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def leased(self) -> Iterator[None]:
        """Keep `clear` away: joblib's workers open a memory map again by its file's name."""
        lease = self.path(f"{secrets.token_hex(8)}.lease")
        try:
            with FileLock(lease, thread_local=False):
                yield
        finally:
            with suppress(OSError):
                lease.unlink()

    def files(self) -> list[Path]:
        return [path for _, path in _our_files(self.folder, f"eegclust-{self.key}.*")]


@dataclass(frozen=True)
class Listing:
    """One line of `cache list`. An unreadable file has no `n_trials`."""

    key: str
    distance: str
    n_trials: int | None
    n_bytes: int
    modified: float
    state: str


def list_entries(folder: Path) -> list[Listing]:
    """Our matrices in `folder`, the oldest first. Only their headers are read."""
    listings = []
    for key, path in _our_files(folder):
        if path.suffix in _STATES:
            with suppress(FileNotFoundError):  # Another run has just renamed or removed it.
                listings.append(_listing(key, path))
    return sorted(listings, key=lambda listing: listing.modified)


def _listing(key: str, path: Path) -> Listing:
    distance, n_trials, state = key.partition("-")[0], None, _STATES[path.suffix]
    try:
        entry = Entry.read(path)
        distance, n_trials = entry.description, entry.n_trials
    except NewerFormatError:
        state = "newer format"
    except DamagedEntryError:
        state = "damaged" if state == "ready" else state
    status = path.stat()
    return Listing(key, distance, n_trials, status.st_size, status.st_mtime, state)


@dataclass
class Cleared:
    """How many matrices were removed, their size, and how many were left to a run."""

    removed: int = 0
    n_bytes: int = 0
    in_use: int = 0


def clear_entries(folder: Path) -> Cleared:
    """Remove our files, except those that a run is building or reading."""
    cleared = Cleared()
    for key in {key for key, _ in _our_files(folder)}:
        try:
            sizes = _remove(Slot(folder, key))
        except Timeout:
            cleared.in_use += 1
        except OSError as error:
            raise cannot_write(folder, error) from error
        else:
            cleared.removed += len(sizes)
            cleared.n_bytes += sum(sizes)
    return cleared


def _remove(slot: Slot) -> list[int]:
    with FileLock(slot.path("lock"), timeout=0):
        files = slot.files()
        for lease in (path for path in files if path.suffix == ".lease"):
            with FileLock(lease, timeout=0):
                pass  # Its run has ended.
        sizes = [path.stat().st_size for path in files if path.suffix in _STATES]
        # The lock's own file goes last. Windows refuses that, and removes it on release.
        for path in files:
            if path.suffix != ".lock":
                path.unlink(missing_ok=True)
        with suppress(OSError):
            slot.path("lock").unlink()
    return sizes


def _our_files(folder: Path, pattern: str = "eegclust-*") -> Iterator[tuple[str, Path]]:
    for path in sorted(folder.glob(pattern)):
        if (match := _OUR_NAME.fullmatch(path.name)) and path.is_file():
            yield match[1], path
