"""What the commands print. Results go to standard output, and all else to standard error."""

import logging
from typing import TYPE_CHECKING

import typer
from rich.console import Console

if TYPE_CHECKING:
    from eegclust.engine.execute import Finished

_log = logging.getLogger(__name__)


def console(*, stderr: bool = False) -> Console:
    """Text is never read as markup. Piped output is 100 columns wide and has no colour."""
    plain = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not plain.is_terminal:
        plain.width = 100
    return plain


def show(finished: "Finished") -> None:
    """Print a run's results, and leave with status 1 if a cell failed."""
    from eegclust.report.terminal import print_page

    outcome = finished.outcome
    print_page(outcome.page, console())
    work = outcome.record.get("work", {})
    if any(count for key, count in work.items() if key != "seconds"):
        _log.info(
            "Cells: %(cells_computed)d computed, %(cells_reused)d reused. Distance matrices: "
            "%(matrices_computed)d computed, %(matrices_reused)d from the cache.",
            work,
        )
    if work.get("recordings_reused"):
        _log.info("Recordings: %(recordings_read)d read, %(recordings_reused)d reused.", work)
    if outcome.record:
        _log.info("Results are in %s. Open report.html there.", finished.folder)
    for failure in outcome.failures:
        _log.error("%s", failure)
    if outcome.failures:
        raise typer.Exit(1)
