"""`eegclust erp`"""

from pathlib import Path
from typing import Annotated

import typer

from eegclust.cli import options, reading
from eegclust.cli.output import show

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


def erp(
    files: reading.Files,
    components: Components,
    conditions: Conditions = None,
    n_clusters: Clusters = None,
    participants: Participants = None,
    ensemble: Ensemble = None,
    tmin: reading.Tmin = None,
    tmax: reading.Tmax = None,
    channels: reading.Channels = None,
    sfreq: reading.Sfreq = None,
    resample: reading.Resample = None,
    bandpass: reading.Bandpass = None,
    out: options.Out = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    simulated: options.Simulated = False,
    dry_run: options.DryRun = False,
) -> None:
    """Find where ERP components start and end, and test their amplitudes.

    --set takes any key of a `kind: erp` config, such as min_similarity=0.8 or dataset.reject=100.
    """
    from eegclust.engine.execute import RunOptions, execute

    flags = {
        "conditions": reading.items(conditions),
        "n_clusters": n_clusters,
        "ensemble": reading.items(ensemble),
    }
    signal = {"channels": reading.items(channels), "sfreq": sfreq, "resample": resample}
    band = reading.band(bandpass)
    source = reading.source_for(
        "erp",
        files,
        flags,
        participants=participants,
        tmin=tmin,
        tmax=tmax,
        **signal,
        bandpass=band,
    )
    source.override("components", components, "--component")
    source.set(assignments or ())
    run_options = RunOptions(out, seed, n_jobs, memory, scheduler, simulated, dry_run=dry_run)
    show(execute(source, run_options))
