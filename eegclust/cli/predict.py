"""`eegclust predict`"""

from pathlib import Path
from typing import Annotated

import typer

from eegclust.cli import options, reading
from eegclust.cli.output import show

EXAMPLE = options.example("predict results/cluster-night1/model.npz night2.edf")

Model = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model.npz, or the result folder that holds it.")
]


def predict(
    model: Model,
    files: reading.Files,
    events: reading.Events = None,
    tmin: reading.Tmin = None,
    tmax: reading.Tmax = None,
    window: reading.Window = None,
    channels: reading.Channels = None,
    sfreq: reading.Sfreq = None,
    resample: reading.Resample = None,
    out: options.Out = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    simulated: options.Simulated = False,
) -> None:
    """Assign new trials to the clusters of a saved model.

    The files are read and prepared as the model's own were. Flags and --set, as in
    dataset.label_column=none, change how they are read.
    """
    from eegclust.engine.execute import RunOptions, execute

    cutting = {"events": reading.items(events), "tmin": tmin, "tmax": tmax, "window": window}
    signal = {"channels": reading.items(channels), "sfreq": sfreq, "resample": resample}
    source = reading.source_for("predict", files, {"model": model}, **cutting, **signal)
    source.set(assignments or ())
    show(execute(source, RunOptions(out, seed, n_jobs, simulated=simulated)))
