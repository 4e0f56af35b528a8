"""BCI Competition III, set V: spectra 16 times a second, or the raw signal, in long blocks."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.catalogue.entries import find_entry
from eegclust.datasets.competitions.common import (
    check_width,
    class_names,
    classes_from_file,
    codes_of,
    official,
    trials_of,
    unknown,
)
from eegclust.datasets.readers.grid import read_matrix
from eegclust.datasets.readers.variables import read_mat
from eegclust.datasets.recording import Recording, events_of_markers
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials

_CLASSES = {2: "left", 3: "right", 7: "word"}
_SPECTRA_PER_SECOND = 16
_OVERLAP = "Rows are spectra of overlapping windows, so neighbouring rows are not independent."


def read_spectra(source: Source, options: ReadOptions) -> Iterator[Trials]:
    rows, names, notes = _rows(source, 96, "psd")
    trials = trials_of("bci_iii_v", rows.reshape(-1, 8, 12), names, source.ids.get("split", ""))
    metadata = trials.metadata.assign(onset=np.arange(len(rows)) / _SPECTRA_PER_SECOND)
    yield replace(trials, metadata=metadata)._noting(_OVERLAP, *notes)


def read_raw_signal(source: Source, options: ReadOptions) -> Iterator[Recording]:
    rows, names, notes = _rows(source, 32, "raw")
    events = events_of_markers(names, 512)
    events["code"] = codes_of(list(events["name"]), _CLASSES)
    channels = find_entry("bci_iii_v_raw").fields["ch_names"]
    yield Recording.from_array(rows.T, 512, channels, events, window=1.0, notes=notes)


def _rows(source: Source, width: int, kind: str) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The values, the class of each row, and notes."""
    if source.path.suffix.lower() == ".mat":
        variables = read_mat(source)
        with official(source):
            rows = np.column_stack([variables[key] for key in ("X", "Y") if key in variables])
    else:
        rows = read_matrix(source)
    check_width(source, rows.shape[1], width + 1, width)
    labelled = rows.shape[1] > width
    known = class_names(rows[:, -1], _CLASSES, source.name) if labelled else unknown(len(rows))
    label_file = f"labels_subject{source.ids.get('subject')}_{kind}.asc"
    return rows[:, :width], *classes_from_file(source, [label_file], _CLASSES, known)
