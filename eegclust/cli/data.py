"""`eegclust data`: list, fetch and verify the named data sets."""

import logging
from typing import Annotated

import typer

from eegclust.cli.options import example
from eegclust.cli.output import console
from eegclust.support.errors import InputError

_log = logging.getLogger(__name__)

app = typer.Typer(
    help="List, fetch or verify the named data sets. EEGCLUST_DATA sets their folder.",
    epilog=example("data list"),
    no_args_is_help=True,
)


@app.command("list", epilog=example("data list"))
def list_sets() -> None:
    """Show each named set with its shape, and whether it is at hand."""
    import pandas as pd

    from eegclust.datasets.catalogue.downloads import data_folders, state_of
    from eegclust.datasets.catalogue.entries import catalogue
    from eegclust.report.page import Table
    from eegclust.report.terminal import print_table

    rows = [
        {
            "name": entry.name,
            "what": entry.title,
            "shape": "×".join(map(str, entry.shape)),
            "classes": len(entry.classes),
            "state": state_of(entry),
        }
        for entry in catalogue().values()
    ]
    caption = (
        "Shape is trials × channels × samples; for a bci_ set, of one subject's training data. "
        f"Looked in: {', '.join(map(str, data_folders()))}."
    )
    print_table(Table("data", "Named data sets", pd.DataFrame(rows), caption), console())


@app.command(epilog=example("data fetch II_Ia III_V_s1"))
def fetch(
    names: Annotated[
        list[str] | None, typer.Argument(help="The default is every set that can be downloaded.")
    ] = None,
) -> None:
    """Download named sets, or say how to get those that need a registration."""
    from eegclust.datasets.catalogue.downloads import make_available
    from eegclust.datasets.catalogue.entries import catalogue, find_entry

    downloadable = [entry for entry in catalogue().values() if entry.mirror and entry.files]
    failures = []
    for entry in [find_entry(name) for name in names] if names else downloadable:
        try:
            make_available(entry)
            print(f"{entry.name} is at hand. Please cite: {entry.citation}.")
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(dict.fromkeys(failures)))


@app.command(epilog=example("data verify"))
def verify(
    names: Annotated[
        list[str] | None, typer.Argument(help="The default is every set that is at hand.")
    ] = None,
) -> None:
    """Check files against their published checksums, or else read them in full."""
    from eegclust.datasets.catalogue.downloads import find_files
    from eegclust.datasets.catalogue.entries import catalogue, find_entry
    from eegclust.datasets.load import verify_named

    entries = [find_entry(name) for name in names or ()]
    entries = entries or [entry for entry in catalogue().values() if find_files(entry)]
    if not entries:
        _log.info("No named set is at hand. `eegclust data fetch NAME` gets one.")
    failures = []
    for entry in entries:
        try:
            print(f"{entry.name}: {verify_named(entry)}")
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))
