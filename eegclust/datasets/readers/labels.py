"""Labels and events that come in a file of their own."""

from collections.abc import Sequence
from pathlib import PurePosixPath

import mne
import numpy as np
import pandas as pd

from eegclust.datasets.names import label_text, listed, one_spelling
from eegclust.datasets.readers.columns import role_of
from eegclust.datasets.readers.dialect import BLANK, is_number, parse_number
from eegclust.datasets.readers.grid import read_frame, text_rows
from eegclust.datasets.readers.variables import ARRAY_SUFFIXES, read_variables
from eegclust.datasets.recording import event_table, events_of_annotations
from eegclust.datasets.sources import Source
from eegclust.datasets.validation import reading
from eegclust.support.errors import InputError

_EVENT_NAMES = (
    "trial_type",
    "description",
    "label",
    "class",
    "condition",
    "event",
    "type",
    "value",
)


def read_labels(source: Source, files: Sequence[str]) -> np.ndarray:
    """A label for each trial, "" if unknown. `files` holds the file of each trial."""
    if source.path.suffix.lower() in ARRAY_SUFFIXES:
        choices = [_stored_labels(source)]
    else:
        rows = [cells for _, cells in text_rows(source)]
        choices = _written_labels(rows, files, source.name)
    for labels in choices:
        if len(labels) == len(files):
            return one_spelling(map(_label, labels), source.name)
    raise InputError(
        f"{source.name} holds {len(choices[0])} labels, but there are {len(files)} trials. It "
        "needs one for each, in file order and before any is dropped; leave unknown ones blank."
    )


def _label(value: object) -> str:
    text = label_text(value)
    return "" if text.casefold() in BLANK else text


def _stored_labels(source: Source) -> list:
    variables = read_variables(source)
    vectors = {k: v for k, v in variables.items() if np.squeeze(v).ndim == 1}
    named = [name for name in vectors if role_of(name) == "label" or name in ("true_y", "y_test")]
    names = named or list(vectors)
    if len(names) != 1:
        raise InputError(
            f"{source.name} must hold one vector of labels, or one called `labels`. "
            f"It holds: {listed(variables)}."
        )
    return list(np.ravel(vectors[names[0]]))


def _written_labels(rows: list[list[str]], files: Sequence[str], name: str) -> list[list[str]]:
    """The readings of a text file, the likeliest first: an empty line may or may not be a trial."""
    filled = [i for i, row in enumerate(rows) if row]
    if len(filled) == 1 and not any(role_of(cell) == "label" for cell in rows[filled[0]]):
        return [rows[filled[0]]]
    heads = [i for i in filled[:10] if any(role_of(cell) == "label" for cell in rows[i])]
    if not heads and filled and not any(map(is_number, rows[filled[0]])):
        heads = filled[:1] if all(any(map(is_number, rows[i])) for i in filled[1:]) else []
    header = [cell.casefold() for cell in rows[heads[0]]] if heads else []
    body = rows[heads[0] + 1 :] if heads else rows
    width = max(map(len, [header, *body]))
    column = next((i for i, cell in enumerate(header) if role_of(cell) == "label"), width - 1)
    body = [row + [""] * (width - len(row)) for row in body]
    if "file" in header:
        by_file = {row[header.index("file")]: row[column] for row in body if any(row)}
        if len(by_file) == sum(map(any, body)):
            return [_labels_by_file(by_file, files, name)]
    labels = [row[column] if row else "" for row in body]
    # Empty lines at the end are unknown labels or nothing at all.
    padded = labels if any(labels[len(files) :]) else labels[: len(files)]
    return [[row[column] for row in body if any(row)], padded]


def _labels_by_file(by_file: dict[str, str], files: Sequence[str], name: str) -> list[str]:
    spellings = {f: (f, PurePosixPath(f).name, PurePosixPath(f).stem) for f in set(files)}
    found = {
        f: next((by_file[s] for s in ways if s in by_file), None) for f, ways in spellings.items()
    }
    if all(label is None for label in found.values()):
        raise InputError(f"The `file` column of {name} names none of: {listed(sorted(found), 3)}.")
    return [found[file] or "" for file in files]


def read_events(source: Source) -> pd.DataFrame:
    """The events of a table such as BIDS's `events.tsv`, or of a file of annotations."""
    if source.path.suffix.lower() in (".edf", ".bdf", ".fif"):
        with reading(source.name, "annotations"):
            try:
                annotations = mne.read_annotations(source.use())
            except UnicodeDecodeError:
                annotations = mne.read_annotations(source.path, encoding="latin1")
        return events_of_annotations(annotations)
    frame = read_frame(source).rename(columns={"trial type": "trial_type"})
    column = next((name for name in _EVENT_NAMES if name in frame), None)
    if "onset" not in frame or column is None:
        raise InputError(
            f"{source.name} needs the columns `onset` (seconds) and `trial_type`. "
            f"It has: {listed(frame.columns)}."
        )
    onsets, durations = (_seconds(frame, key, source.name) for key in ("onset", "duration"))
    if not np.isfinite(onsets).all():
        raise InputError(f"{source.name} has an event with no `onset`. Give it one, or remove it.")
    names = one_spelling(map(_label, frame[column]), source.name)
    return event_table(onsets, names, np.nan_to_num(durations))


def _seconds(frame: pd.DataFrame, column: str, name: str) -> np.ndarray:
    cells = list(frame[column]) if column in frame else [""] * len(frame)
    decimal = "," if any("," in cell and "." not in cell for cell in cells) else "."
    values = [parse_number(cell, decimal) for cell in cells]
    if None in values:
        raise InputError(f"{name}: the {column} '{cells[values.index(None)]}' is not in seconds.")
    return np.array(values, dtype=float)
