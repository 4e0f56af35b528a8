"""What every kind of run is handed, and what it hands back."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from eegclust.config.source import ConfigSource
from eegclust.distances.cache import DistanceCache
from eegclust.engine.cells import decode, encode
from eegclust.engine.folder import ResultFolder
from eegclust.report import text
from eegclust.report.page import Page, Section, Table
from eegclust.support.errors import EegclustError, InputError, StorageError
from eegclust.support.progress import progress_bar
from eegclust.support.text import format_size
from eegclust.support.workers import Workers

MAX_BYTES_SENT = 250 * 10**6
"""A cell with more data than this stays on this machine, even when there is a Dask cluster."""
WORKER_BYTES = 300 * 10**6
"""What a Python process with our dependencies takes before it does any work."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Cell:
    """A piece of work that is stored when it finishes.

    Attributes
    ----------
    name : what messages call it.
    key : a `fingerprint` of everything that the result depends on.
    function : importable; returns a dict of JSON values and arrays. Tuples come back as lists.
    arguments : called here, and only if the cell must run: the place to fetch matrices.
    memory : an estimate of the private bytes that it needs.
    sent_bytes : the size of its arguments, matrices included.
    reusable : false if the key cannot vouch for the code, as with a user's own method.
    """

    name: str
    key: str
    function: Callable[..., dict[str, Any]]
    arguments: Callable[[], tuple]
    memory: int = 0
    sent_bytes: int = 0
    reusable: bool = True


@dataclass(frozen=True)
class Failure:
    """A cell that gave no result. It is not stored, so the next run tries it again."""

    cause: str


@dataclass(frozen=True)
class Outcome:
    """`record` joins `run.json`. Any of `failures` makes the exit status 1.

    A paper's reproduction also gives `verdicts`, the count of each verdict on its figures.
    """

    page: Page
    record: dict[str, Any] = field(default_factory=dict)
    failures: Sequence[str] = ()
    verdicts: dict[str, int] = field(default_factory=dict)


class DryRun(Exception):
    """Ends a `--dry-run` at the point where work would start."""

    def __init__(self, page: Page) -> None:
        self.page = page


@dataclass
class Job:
    source: ConfigSource
    folder: ResultFolder
    workers: Workers
    cache: DistanceCache
    simulated: bool = False
    quick: bool = False
    dry_run: bool = False
    cells_computed: int = 0
    cells_reused: int = 0

    def write_csv(self, name: str, frame: pd.DataFrame) -> None:
        self.folder.write(name, text.csv(frame.assign(simulated=True) if self.simulated else frame))

    def stored(self, cell: Cell) -> dict[str, Any] | None:
        return self.folder.cells.get(cell.key) if cell.reusable else None

    def run_cells(self, cells: Sequence[Cell], description: str) -> list[dict[str, Any] | Failure]:
        """Each cell's result, in order: from the store, or else computed in parallel and stored."""
        unique = {cell.key: cell for cell in cells}
        if self.dry_run:
            raise DryRun(self._plan(list(unique.values())))
        self._refuse_oversized(cells)
        self.folder.claim()
        results: dict[str, Any] = {key: self.stored(cell) for key, cell in unique.items()}
        pending = [cell for key, cell in unique.items() if results[key] is None]
        self.cells_reused += len(unique) - len(pending)
        tasks = {}
        for cell in pending:
            try:
                tasks[cell.key] = (cell.key, cell.function, cell.arguments())
            except StorageError:
                raise
            except EegclustError as error:
                results[cell.key] = Failure(str(error))
        with progress_bar(description, len(tasks)) as advance:
            for key, content in self._compute([unique[key] for key in tasks], tasks):
                if isinstance(content, bytes):
                    self.folder.cells.put(key, content)
                    self.cells_computed += 1
                    _log.debug("Finished %s", unique[key].name)
                results[key] = decode(content) if isinstance(content, bytes) else content
                advance(1)
        return [results[cell.key] for cell in cells]

    def _compute(
        self, cells: list[Cell], tasks: dict[str, tuple]
    ) -> Iterator[tuple[str, bytes | Failure]]:
        if self.workers.is_remote:
            remote = [tasks[cell.key] for cell in cells if cell.sent_bytes <= MAX_BYTES_SENT]
            yield from self.workers.map(_attempt, remote)
            cells = [cell for cell in cells if cell.sent_bytes > MAX_BYTES_SENT]
        # Cells too large to run side by side go last, with fewer workers.
        by_workers: dict[int, list[tuple]] = {}
        for cell in cells:
            fitting = (self.workers.memory - WORKER_BYTES) // (cell.memory + WORKER_BYTES)
            count = max(1, min(self.workers.count, fitting, len(cells)))
            by_workers.setdefault(count, []).append(tasks[cell.key])
        for count, batch in sorted(by_workers.items(), reverse=True):
            yield from replace(self.workers, n_jobs=count, client=None).map(_attempt, batch)

    def _refuse_oversized(self, cells: Sequence[Cell]) -> None:
        for cell in cells:
            if cell.memory > self.workers.memory and not self.stored(cell):
                raise InputError(
                    f"{cell.name} needs about {format_size(cell.memory)} of memory, and the budget "
                    f"is {format_size(self.workers.memory)}. Raise --memory, choose another "
                    "method, or cluster a sample with `eegclust cluster` and assign the rest with "
                    "`eegclust predict`."
                )

    def _plan(self, cells: list[Cell]) -> Page:
        rows = [
            (cell.name, "stored" if self.stored(cell) else "to run", format_size(cell.memory))
            for cell in cells
        ]
        frame = pd.DataFrame(rows, columns=["cell", "state", "memory"])
        table = Table("cells", "The first cells of this run", frame, in_terminal=True)
        return Page("Dry run", ["Nothing was computed or written."], [Section("Plan", [table])])


def _attempt(key: str, function: Callable[..., dict], arguments: tuple) -> tuple[str, Any]:
    started = time.process_time()
    try:
        result = function(*arguments)
        return key, encode({"seconds": time.process_time() - started} | result)
    except EegclustError as error:
        return key, Failure(str(error))
    except Exception as error:  # One method's fault must not cost the other cells.
        _log.debug("A cell failed", exc_info=True)
        return key, Failure(f"{type(error).__name__}: {error}")
