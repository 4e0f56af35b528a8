"""What a file or named set holds, and the config entry that reads it."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegclust.config.dataset import DatasetSettings
from eegclust.datasets.channels import brain_channels, tidied
from eegclust.datasets.harmonisation import MismatchError
from eegclust.datasets.load import check_dataset, inputs_of, load_dataset
from eegclust.datasets.names import count_names
from eegclust.datasets.readers.selection import choose
from eegclust.datasets.recording import Recording
from eegclust.datasets.sources import FileSet, open_files
from eegclust.datasets.trials import Trials
from eegclust.support.errors import InputError
from eegclust.support.hashing import fingerprint
from eegclust.support.notes import of_kind


@dataclass(frozen=True)
class Summary:
    """The fields are the keys of `inspect --json`.

    The shape is that of the trials that `options` give; it is None if there is a `problem`.
    `labels` counts the events of a continuous recording, or else the trials of each class.
    """

    source: str
    format: str
    n_trials: int | None = None
    n_channels: int | None = None
    n_times: int | None = None
    sfreq: float | None = None
    labels: dict[str, int] = field(default_factory=dict)
    unit: str = ""
    tmin: float | None = None
    duration: float | None = None
    channels: tuple[str, ...] = ()
    files: dict[str, dict[str, int]] = field(default_factory=dict)
    flat_channels: dict[str, int] = field(default_factory=dict)
    n_missing: int = 0
    duplicate_trials: list[list[int]] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    citation: str = ""
    problem: str = ""
    options: dict[str, Any] = field(default_factory=dict)


def describe(settings: DatasetSettings) -> list[Summary]:
    """One summary, or one for each file if they do not make one data set."""
    check_dataset(settings)
    if not settings.path:
        return [_of_trials(load_dataset(settings))]
    with open_files(settings.path) as file_set:
        try:
            return [_of_files(file_set, settings)]
        except MismatchError as error:
            summaries = []
            for _, source in choose(file_set.sources, settings)[0]:
                file_set.sources = [source]
                summary = _of_files(file_set, settings)
                summaries.append(replace(summary, notes=(str(error), *summary.notes)))
            return summaries


def _of_files(file_set: FileSet, settings: DatasetSettings) -> Summary:
    inputs = inputs_of(file_set, settings)
    outline = Summary(inputs.inputs[0].name, inputs.provenance.format.partition(",")[0])
    lengths, events = set(), []
    for content in (content for given in inputs.inputs for content in given.open(inputs.options)):
        if isinstance(content, Trials):
            lengths.add(content.data.shape[2])
        else:
            outline = _with_recording(outline, content)
            events += list(content.events["name"])
    # Gaps and unequal lengths are findings to show here, not reasons to stop.
    extra = {"unequal": "crop"} if len(lengths) > 1 and not settings.unequal else {}
    keep = {} if outline.format.startswith("bci_") else {"missing": "keep"}
    try:
        summary = _of_trials(inputs_of(file_set, settings.with_defaults(**extra, **keep)).read())
    except InputError as error:
        if outline.duration is None or (
            isinstance(error, MismatchError) and len(inputs.inputs) > 1
        ):
            raise
        return replace(outline, labels=count_names(events), problem=str(error))
    extra |= {"missing": "fill"} if summary.n_missing and not settings.missing else {}
    if outline.duration is None:
        return replace(summary, options=extra)
    cut = _cut_options(summary, settings)
    return replace(
        summary, labels=count_names(events), duration=outline.duration, options=cut | extra
    )


def _with_recording(summary: Summary, recording: Recording) -> Summary:
    names = tidied(brain_channels(recording.raw.info))
    seconds = recording.raw.n_times / recording.sfreq if recording.has_rate else 0.0
    return replace(
        summary,
        n_channels=len(names),
        channels=names,
        sfreq=recording.sfreq if recording.has_rate else None,
        duration=(summary.duration or 0.0) + seconds,
        notes=recording.notes,
    )


def _cut_options(summary: Summary, settings: DatasetSettings) -> dict[str, Any]:
    """The defaults by which a recording was cut, written out so that they are easy to change."""
    assert summary.sfreq and summary.n_times and summary.tmin is not None
    if of_kind(summary.notes, "windows"):
        return {"window": round(summary.n_times / summary.sfreq, 6)}
    tmax = summary.tmin + (summary.n_times - 1) / summary.sfreq
    classes = sorted({name for counts in summary.files.values() for name in counts} - {""})
    events = {"events": classes} if classes and not settings.labels_file else {}
    return events | {"tmin": round(summary.tmin, 6), "tmax": round(tmax, 6)}


def _of_trials(trials: Trials) -> Summary:
    data, labels, origin = trials.data, trials.label_names, trials.provenance
    n_flat = (np.fmax.reduce(data, axis=2) == np.fmin.reduce(data, axis=2)).sum(axis=0)
    twins: dict[str, list[int]] = {}
    for row, trial in enumerate(data):
        twins.setdefault(fingerprint(trial), []).append(row)
    files: dict[str, dict[str, int]] = {}
    for (file, label), count in Counter(zip(trials.metadata["file"], labels, strict=True)).items():
        files.setdefault(file, {})[label] = count
    return Summary(
        origin.source,
        origin.format,
        n_trials=len(data),
        n_channels=data.shape[1],
        n_times=data.shape[2],
        sfreq=trials.sfreq,
        labels={name: int((labels == name).sum()) for name in trials.classes},
        unit=trials.unit,
        tmin=trials.tmin,
        channels=trials.ch_names,
        files=files,
        flat_channels={name: int(n) for name, n in zip(trials.ch_names, n_flat, strict=True) if n},
        n_missing=int(np.isnan(data).sum()),
        duplicate_trials=[rows for rows in twins.values() if len(rows) > 1],
        notes=origin.notes,
        citation=origin.citation,
    )
