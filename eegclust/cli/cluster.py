"""`eegclust cluster`"""

from pathlib import Path
from typing import Annotated

import typer

from eegclust.cli import options, reading
from eegclust.cli.output import show

EXAMPLE = options.example(
    "cluster sub-*.edf",
    "cluster S001R*.edf --events T1,T2 --tmin 0.5 --tmax 3.5 --align run -k 2",
)

Clusters = Annotated[
    int | None, typer.Option("-k", metavar="K", help="The number of clusters. Default: choose it.")
]
Method = Annotated[
    str | None, typer.Option(metavar="NAME", help="Any method. Default: k-means and a mixture.")
]
Features = Annotated[
    str | None, typer.Option(metavar="A,B", help="Feature steps. Default: try several.")
]
Labels = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A label for some trials, blanks for the rest: ConsEEGc."),
]
Align = Annotated[
    str | None, typer.Option(metavar="run|subject", help="Recentre each run or subject first.")
]
Notch = Annotated[
    str | None, typer.Option(metavar="HZ|auto|off", help="Remove mains. Default for files: auto.")
]
NoCenter = Annotated[bool, typer.Option("--no-center", help="Keep the channels' offsets.")]
NoOutliers = Annotated[bool, typer.Option("--no-outliers", help="Give every trial a cluster.")]


def cluster(
    files: reading.Files,
    n_clusters: Clusters = None,
    method: Method = None,
    features: Features = None,
    labels: Labels = None,
    align: Align = None,
    events: reading.Events = None,
    tmin: reading.Tmin = None,
    tmax: reading.Tmax = None,
    window: reading.Window = None,
    channels: reading.Channels = None,
    sfreq: reading.Sfreq = None,
    resample: reading.Resample = None,
    notch: Notch = None,
    bandpass: reading.Bandpass = None,
    no_center: NoCenter = False,
    no_outliers: NoOutliers = False,
    out: options.Out = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    simulated: options.Simulated = False,
    dry_run: options.DryRun = False,
) -> None:
    """Cluster your own recordings, and see whether the clusters are real.

    --set takes any key of a `kind: cluster` config, such as max_clusters=12,
    dataset.reference=average or method.metric=sbd.
    """
    from eegclust.engine.execute import RunOptions, execute

    flags = {
        "n_clusters": n_clusters,
        "method": method and {"name": method},
        "features": reading.items(features),
        "labels": labels,
        "align": align,
        "center": False if no_center else None,
        "outliers": False if no_outliers else None,
    }
    cutting = {"events": reading.items(events), "tmin": tmin, "tmax": tmax, "window": window}
    signal = {"channels": reading.items(channels), "sfreq": sfreq, "resample": resample}
    band = reading.band(bandpass)
    source = reading.source_for("cluster", files, flags, **cutting, **signal, bandpass=band)
    if notch is not None:
        source.override("dataset.notch", None if notch in ("off", "none") else notch, "--notch")
    source.set(assignments or ())
    run_options = RunOptions(out, seed, n_jobs, memory, scheduler, simulated, dry_run=dry_run)
    show(execute(source, run_options))
