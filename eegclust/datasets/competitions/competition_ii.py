"""BCI Competition II: the sets Ia, Ib, III and IV, all stored as trials."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.catalogue.entries import find_entry
from eegclust.datasets.channels import tidied
from eegclust.datasets.competitions.common import (
    check_width,
    class_names,
    classes_from_file,
    official,
    trials_of,
    unknown,
)
from eegclust.datasets.readers.grid import read_matrix
from eegclust.datasets.readers.text import first_line
from eegclust.datasets.readers.variables import read_mat
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials

_POTENTIALS = {0: "negativity", 1: "positivity"}
_KEYS = {0: "left", 1: "right"}
_IMAGERY = {1: "left", 2: "right"}
_IMAGERY_CUE = 3 * 128


def has_rows_of(name: str, path: Path) -> bool:
    """Ia and Ib use the same file names; only the length of a row tells them apart."""
    _, n_channels, n_times = find_entry(name).shape
    return len(first_line(path).replace(",", " ").split()) - n_channels * n_times in (0, 1)


def read_tuebingen(name: str, source: Source, options: ReadOptions) -> Iterator[Trials]:
    _, n_channels, n_times = find_entry(name).shape
    rows, size = read_matrix(source), n_channels * n_times
    is_test = source.ids.get("split") == "test"
    check_width(source, rows.shape[1], *((size, size + 1) if is_test else (size + 1,)))
    labels = unknown(len(rows)) if is_test else class_names(rows[:, 0], _POTENTIALS, source.name)
    label_file = f"labels_data_set_{name.rpartition('_')[2]}.txt"
    labels, notes = classes_from_file(source, [label_file], _POTENTIALS, labels)
    if name == "bci_ii_ib" and not options.channels:
        notes += ("vEOG is an eye channel, kept as in the papers; `channels` leaves it out.",)
    data = rows[:, -size:].reshape(-1, n_channels, n_times)
    yield trials_of(name, data, labels, "test" if is_test else "train")._noting(*notes)


def read_graz_imagery(source: Source, options: ReadOptions) -> Iterator[Trials]:
    """Trials of 9 s. Time 0 is the cue at 3 s, and what comes before it is kept on request."""
    start = _IMAGERY_CUE if options.tmin is None else 0
    fields = {"tmin": (start - _IMAGERY_CUE) / 128}
    for split, data, labels, notes in _both_splits(source, read_mat(source), _IMAGERY, "iii.mat"):
        yield trials_of("bci_ii_iii", data[..., start:], labels, split, **fields)._noting(*notes)


def read_key_presses(source: Source, options: ReadOptions) -> Iterator[Trials]:
    """Half a second that ends 130 ms before the key is pressed, which is time 0."""
    sfreq = 1000 if "1000hz" in source.path.name.casefold() else 100
    if source.path.suffix.lower() == ".mat":
        variables = read_mat(source)
        with official(source):
            names = tidied(variables["clab"])
        # Copies circulate with a `y_test` of their own, which is wrong.
        extra = [f"Ignored `y_test` in {source.name}: it is not official."] * (
            "y_test" in variables
        )
        for split, data, labels, notes in _both_splits(source, variables, _KEYS, "iv.txt"):
            fields = {"ch_names": names, "sfreq": data.shape[2] * 2}
            yield trials_of("bci_ii_iv", data, labels, split, **fields)._noting(*notes, *extra)
        return
    rows, size, split = read_matrix(source), 28 * sfreq // 2, source.ids.get("split", "train")
    check_width(source, rows.shape[1], size + (split == "train"))
    labels = class_names(rows[:, 0], _KEYS, source.name) if split == "train" else unknown(len(rows))
    labels, notes = classes_from_file(source, ["labels_data_set_iv.txt"], _KEYS, labels)
    data = rows[:, -size:].reshape(len(rows), 28, -1)
    yield trials_of("bci_ii_iv", data, labels, split, sfreq=sfreq)._noting(*notes)


def _both_splits(
    source: Source, variables: dict, classes: dict[int, str], label_file: str
) -> list[tuple[str, np.ndarray, np.ndarray, tuple[str, ...]]]:
    """The training and test trials of `x_train` and `x_test`, each (times, channels, trials)."""
    with official(source):
        train, test = (variables[key].transpose(2, 1, 0) for key in ("x_train", "x_test"))
        known = class_names(variables["y_train"], classes, source.name)
    told = classes_from_file(source, [f"labels_data_set_{label_file}"], classes, unknown(len(test)))
    return [("train", train, known, ()), ("test", test, *told)]
