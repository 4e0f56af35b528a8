"""One's own arrays: NPY, NPZ and MAT files, with the labels and rate stored beside them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.channels import VOLTS, tidied
from eegclust.datasets.names import label_text, listed
from eegclust.datasets.readers.columns import role_of
from eegclust.datasets.readers.grid import Grid
from eegclust.datasets.readers.tables import from_grid
from eegclust.datasets.readers.variables import read_variables
from eegclust.datasets.recording import Recording, event_table, events_of_markers
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials
from eegclust.support.errors import InputError

_AXES = ("trials", "channels", "times")
_NAMES = {
    "signal": r"x|data|eeg|signals?|trials?|epochs",
    "sfreq": r"sfreq|fs|srate|fsample|sr|rate|sampl(e|ing)_?(rate|freq(uency)?)",
    "channels": r"ch(an(nel)?)?_?(names|labels)|channels|clab|electrodes|chanlocs\.labels",
    "unit": r"units?",
    "tmin": r"tmin|xmin",
    "onset": r"onsets?(_s)?",
}
_Variables = dict[str, np.ndarray]


def read_arrays(source: Source, options: ReadOptions) -> Iterator[Trials | Recording]:
    return from_variables(read_variables(source), options, source.name, source.may_be_one_trial)


def from_variables(
    variables: _Variables, options: ReadOptions, name: str, one_trial: bool = False
) -> Iterator[Trials | Recording]:
    key = _signal_name(variables, options, name)
    signal = variables[key].astype(float, copy=False)
    others = {k: np.squeeze(v) for k, v in variables.items() if k != key}
    names = [str(n).strip() for n in np.ravel(_called(others, "channels", "US", []))]
    labels = _labels(others, options, name)
    sfreq = _number(_called(others, "sfreq", "iuf", 0)) or options.sfreq
    unit = str(_called(others, "unit", "U", "")).replace("u", "µ").replace("μ", "µ")
    unit = unit if unit in VOLTS else ""
    axes = options.axes or _find_axes(signal.shape, labels, len(names), options, name, one_trial)
    notes = [f"Read the variable '{key}' (`variable`)."] * (
        len(variables) > 1 and not options.variable
    )
    if axes is None:
        grid = Grid(name, signal, notes=tuple(notes))
        for part in from_grid(grid, options.model_copy(update={"sfreq": sfreq}), one_trial):
            yield replace(part, unit=part.unit or unit)
        return
    data = _arranged(signal, axes, options, name)
    notes += [] if options.axes else [f"The axes are {', '.join(axes)} (`axes`)."]
    names = names if len(names) == data.shape[1] else []
    continuous = "trials" not in axes and not one_trial
    if labels is not None and len(labels) != data.shape[2 if continuous else 0]:
        raise InputError(
            f"{name} has {len(labels)} labels, which do not fit an array of shape {signal.shape} "
            f"with the axes {', '.join(axes)}. Check `axes` and `label_column`."
        )
    if continuous:
        events = event_table() if labels is None else _events(labels, sfreq)
        yield Recording.from_array(data[0], sfreq, names, events, unit, notes=tuple(notes))
        return
    per_trial = {k: v for k, v in others.items() if v.shape == (len(data),) and v is not labels}
    roles = {role_of(k.rpartition(".")[2].removesuffix("s")): v for k, v in per_trial.items()}
    about: dict[str, list] = {
        k: list(map(label_text, roles[k]))
        for k in ("subject", "run", "session", "group")
        if k in roles
    }
    for name, values in per_trial.items():
        if re.fullmatch(rf"(.*\.)?({_NAMES['onset']})", name, re.I) and values.dtype.kind in "iuf":
            about["onset"] = list(values.astype(float))
    yield Trials.from_arrays(
        data,
        labels,
        sfreq=sfreq,
        ch_names=tidied(names),
        metadata=pd.DataFrame(about),
        tmin=_number(_called(others, "tmin", "iuf", 0), positive=False),
        unit=unit,
    )._noting(*notes)


def _called(variables: _Variables, what: str, kinds: str, default: object) -> np.ndarray:
    for name, value in variables.items():
        if re.fullmatch(rf"(.*\.)?({_NAMES[what]})", name, re.I) and value.dtype.kind in kinds:
            return value.astype(str) if value.dtype.kind == "S" else value
    return np.asarray(default)


def _number(value: np.ndarray, positive: bool = True) -> float:
    usable = value.size == 1 and np.isfinite(value).all() and (value.item() > 0 or not positive)
    return float(value.item()) if usable else 0.0


def _signal_name(variables: _Variables, options: ReadOptions, name: str) -> str:
    numeric = {k: v for k, v in variables.items() if v.dtype.kind in "biuf" and v.size > 1}
    matrices = [k for k, v in numeric.items() if np.squeeze(v).ndim > 1] or list(numeric)
    named = [k for k in matrices if re.fullmatch(rf"(.*\.)?({_NAMES['signal']})", k, re.I)]
    found = [k for k in numeric if k == options.variable] if options.variable else named or matrices
    if len(found) != 1:
        shapes = listed(f"{k} {v.shape}" for k, v in numeric.items())
        raise InputError(
            f"{name}: give the array that holds the signal as `variable`, one of: {shapes}."
            if numeric
            else f"{name} holds no regular array of real numbers. Save (trials, channels, times)."
        )
    return found[0]


def _labels(others: _Variables, options: ReadOptions, name: str) -> np.ndarray | None:
    vectors = {k: v for k, v in others.items() if v.ndim == 1 and v.dtype.kind in "biufUS"}
    choice = options.label_column
    if choice in vectors:
        return vectors[choice]
    if choice in ("first", "last", "none") or (options.labels_file and not choice):
        return None
    found = [k for k in vectors if role_of(k.rpartition(".")[2]) in ("label", "marker")]
    found = [k for k in found if not re.fullmatch(rf"(.*\.)?({_NAMES['channels']})", k, re.I)]
    found = [k for k in found if not k.casefold().endswith("classes")] or found
    if options.variable and options.variable[:2].casefold() == "x_":
        found = [
            k for k in vectors if k.casefold() == f"y{options.variable[1:].casefold()}"
        ] or found
    found = found or [k for k in vectors if k in ("group", "arr_1")]
    if choice or len(found) > 1:
        raise InputError(
            f"{name}: give the labels as `label_column`: none, or one of {listed(vectors) or '-'}."
        )
    return vectors[found[0]] if found else None


def _find_axes(
    shape: tuple[int, ...],
    labels: np.ndarray | None,
    n_names: int,
    options: ReadOptions,
    name: str,
    one_trial: bool,
) -> tuple[str, ...] | None:
    """The axes as far as labels and channel names tell them; None for a plain table."""
    n_labels = -1 if labels is None else len(labels)
    if len(shape) == 1:
        return ("times",)
    if len(shape) == 2 and options.rows:
        by_rows = ("trials", "times") if options.rows == "trials" else ("times", "channels")
        return by_rows if labels is not None or n_names else None
    if len(shape) == 2 and n_names in shape:
        return ("channels", "times") if shape[0] == n_names else ("times", "channels")
    if len(shape) == 2:
        by_labels = ("times", "trials") if shape[1] == n_labels != shape[0] else ("trials", "times")
        return None if labels is None else by_labels
    if len(shape) == 3:
        trial = shape.index(n_labels) if n_labels in shape else 0
        if trial == 0 and shape[0] == n_names != n_labels and n_names not in shape[1:]:
            raise _ask_for_axes(shape, name)
        one, other = (axis for axis in range(3) if axis != trial)
        if n_names in (shape[one], shape[other]):
            channel = one if shape[one] == n_names else other
        elif trial:
            channel = one if shape[one] <= shape[other] else other
        elif shape[one] <= max(2 * shape[other], 64):
            channel = one
        else:
            raise _ask_for_axes(shape, name)
        return tuple({trial: "trials", channel: "channels"}.get(a, "times") for a in range(3))
    raise InputError(
        f"{name} holds an array of shape {shape}, and trials have at most three axes. Reshape it "
        "to (trials, channels, times); for averages by subject and condition, see `eegclust erp`."
    )


def _ask_for_axes(shape: tuple[int, ...], name: str) -> InputError:
    return InputError(
        f"{name} holds an array of shape {shape}, which does not look like (trials, channels, "
        "times). Give their order as `axes`, such as [trials, times, channels]."
    )


def _arranged(
    signal: np.ndarray, axes: tuple[str, ...], options: ReadOptions, name: str
) -> np.ndarray:
    """The signal as (trials, channels, times)."""
    if len(axes) != signal.ndim:
        raise InputError(f"{name} holds an array of shape {signal.shape}. Give as many `axes`.")
    order = [*axes, *(axis for axis in _AXES if axis not in axes)]
    data: np.ndarray = np.expand_dims(signal, tuple(range(signal.ndim, 3)))
    data = data.transpose([order.index(axis) for axis in _AXES])
    n_channels = options.n_channels or data.shape[1]
    if n_channels == data.shape[1]:
        return data
    if "channels" in axes or data.shape[2] % n_channels:
        raise InputError(f"{name}: an array of shape {signal.shape} does not fit `n_channels`.")
    return data.reshape(len(data), n_channels, -1)


def _events(markers: np.ndarray, sfreq: float | None) -> pd.DataFrame:
    distinct, index = np.unique(markers, return_inverse=True)
    names = np.array([label_text(value) for value in distinct], dtype=object)[index]
    return events_of_markers(np.where(names == "0", "", names), sfreq or 1.0)
