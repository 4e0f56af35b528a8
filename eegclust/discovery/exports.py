"""The files that take the clusters back into the user's own work."""

from dataclasses import replace
from pathlib import PurePath

import mne
import numpy as np
import pandas as pd

from eegclust.datasets.trials import Trials
from eegclust.engine.job import Job
from eegclust.support.files import cannot_write, safe_name

EPOCHS = "clusters-epo.fif"


def write_assignments(
    job: Job, name: str, method: str, trials: Trials, assigned: pd.DataFrame
) -> None:
    """`labels.csv`; and where the rate is known, epochs, and annotations for each recording."""
    metadata = trials.metadata
    table = pd.DataFrame(
        {
            **row_names(name, method),
            "trial": np.arange(len(trials)),
            "cluster": assigned["cluster"],
            "file": metadata.get("file", ""),
            "onset": metadata.get("onset", np.nan),
            "confidence": assigned["confidence"],
            "file_trial": metadata.get("file_trial", np.arange(len(trials))),
            "label": trials.label_names,
            "outlier": assigned["outlier"],
        }
    )
    job.write_csv("labels.csv", table)
    if trials.sfreq and trials.axis == "time":
        try:
            _write_epochs(job, trials, assigned)
            _write_annotations(job, trials, table.dropna(subset="onset"))
        except OSError as error:
            raise cannot_write(job.folder.path, error) from error


def row_names(name: str, method: str) -> dict[str, object]:
    """The columns that every kind of result folder begins its rows with."""
    return {"dataset": name, "method": method, "protocol": "blind", "repeat": 0}


def _write_epochs(job: Job, trials: Trials, assigned: pd.DataFrame) -> None:
    metadata = trials.metadata.assign(**dict(assigned.items()))
    epochs = replace(trials, metadata=metadata).to_epochs()
    epochs.save(job.folder.stage(EPOCHS), verbose="error")


def _write_annotations(job: Job, trials: Trials, table: pd.DataFrame) -> None:
    duration = trials.data.shape[2] / (trials.sfreq or 1)
    stems = [PurePath(str(file)).stem for file in table["file"].unique()]
    for file, rows in table.groupby("file", sort=False):
        stem = PurePath(str(file)).stem
        name = safe_name(stem if stem and stems.count(stem) == 1 else str(file) or "trials")
        words = [f"cluster_{c}" if c >= 0 else "outlier" for c in rows["cluster"]]
        annotations = mne.Annotations(rows["onset"].to_numpy(float) + trials.tmin, duration, words)
        annotations.save(
            job.folder.stage(f"annotations/{name}.txt"), overwrite=True, verbose="error"
        )
