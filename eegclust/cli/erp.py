"""`eegclust erp`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from eegclust.cli import options

EXAMPLE = options.example(
    "erp sub-*-ave.fif --conditions Control,Violation --component N400:300:600:Cz,CPz -k 5"
)

Components = Annotated[
    list[str],
    typer.Option(
        "--component",
        metavar="NAME:START:END[:CH,CH]",
        help="A search interval in ms, and the channels to test. May be repeated.",
    ),
]
Conditions = Annotated[
    str | None, typer.Option(metavar="A,B", help="The conditions to compare. Default: all.")
]
Clusters = Annotated[
    str | None,
    typer.Option(
        "-k", metavar="K", help="Clusters: the expected components + 1, or auto. Default: 7."
    ),
]
Participants = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A table that gives each subject's group.")
]
Ensemble = Annotated[
    str | None,
    typer.Option(metavar="NAME,NAME", help="paper (the default), signed, all, or single methods."),
]


@options.with_flags(options.READING | options.RUNNING, without=("events", "window"))
def erp(
    files: options.Files,
    components: Components,
    conditions: Conditions = None,
    n_clusters: Clusters = None,
    participants: Participants = None,
    ensemble: Ensemble = None,
    **flags: Any,
) -> None:
    """Find where ERP components start and end, and test their amplitudes.

    --set takes any key of a `kind: erp` config, such as min_similarity=0.8 or dataset.reject=100.
    """
    keys = {
        "conditions": options.items(conditions),
        "n_clusters": n_clusters,
        "ensemble": options.items(ensemble),
    }
    source = options.source_for("erp", files, keys, flags, participants=participants)
    source.override("components", components, "--component")
    options.run_source(source, flags)
