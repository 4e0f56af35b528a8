"""`Erps`, an average per subject and condition, and how trials become that.

On the way an average is one row of `Trials`, with its `file` and `n_trials` in the metadata.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import mne
import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets import channels
from eegclust.datasets.joining import join
from eegclust.datasets.names import label_text, listed
from eegclust.datasets.preprocessing import finish
from eegclust.datasets.trials import Provenance, Trials
from eegclust.erp.design import design_of
from eegclust.support.errors import InputError

ONE_GROUP = "all"
MIN_CHANNELS = 3
"""Two channels against their mean make one map and its negative, and nothing else."""
_UNNAMED = ("No comment", "unknown")
_SHOWN_AS = {unit: ("µV", volts / 1e-6) for unit, volts in channels.VOLTS.items()} | {
    "T": ("fT", 1e15)
}


@dataclass(frozen=True, eq=False)
class Erps:
    """An average per subject and condition, on one time axis and one set of channels.

    Attributes
    ----------
    data : array, shape (n_subjects, n_conditions, n_times, n_channels), in `unit`.
    times : array, shape (n_times,), in ms from the event.
    subjects, conditions, ch_names : the names along the other axes.
    groups : each subject's group.
    positions : array, shape (n_channels, 3), head coordinates in metres, NaN where unknown.
    n_trials : array, shape (n_subjects, n_conditions), the trials behind each average if known.
    truth : for simulated data, each component's true first and last time in ms, as an array of
        shape (n_subjects, n_conditions, 2).
    """

    data: np.ndarray
    times: np.ndarray
    subjects: tuple[str, ...]
    conditions: tuple[str, ...]
    ch_names: tuple[str, ...]
    groups: tuple[str, ...] = ()
    unit: str = ""
    positions: np.ndarray | None = None
    n_trials: np.ndarray | None = None
    truth: dict[str, np.ndarray] = field(default_factory=dict)
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        if not self.groups:
            object.__setattr__(self, "groups", (ONE_GROUP,) * len(self.subjects))
        source = self.provenance.source or "The data"
        if len(self.groups) != len(self.subjects):
            raise InputError(f"Give a group for each of the {len(self.subjects)} subjects.")
        if len(self.ch_names) < MIN_CHANNELS:
            raise InputError(
                f"{source} has {len(self.ch_names)} channel(s). Scalp maps are compared across "
                f"channels: give at least {MIN_CHANNELS}."
            )
        if len(self.times) < 2:
            raise InputError(f"{source} has a single sample. Give longer trials.")
        if not np.isfinite(self.data).all():
            subject, condition, time, channel = np.argwhere(~np.isfinite(self.data))[0]
            raise InputError(
                f"{source}: subject {self.subjects[subject]} has no value in condition "
                f"{self.conditions[condition]} at {self.ch_names[channel]}, "
                f"{self.times[time]:.0f} ms. Interpolate that channel, or leave it out."
            )

    @property
    def members(self) -> dict[str, np.ndarray]:
        """The subjects' indices in each group."""
        groups = np.array(self.groups)
        return {name: np.flatnonzero(groups == name) for name in sorted(set(self.groups))}

    def grand_average(self, group: str) -> np.ndarray:
        """A group's mean, of shape (n_conditions, n_times, n_channels)."""
        return self.data[self.members[group]].mean(axis=0)

    def condition_average(self) -> "Erps":
        """One condition, the plain mean of all, and one group: blind to what is tested."""
        data = self.data.mean(axis=1, keepdims=True)
        return replace(self, data=data, conditions=("average",), groups=(), n_trials=None, truth={})

    def noting(self, *notes: str) -> "Erps":
        all_notes = tuple(dict.fromkeys((*self.provenance.notes, *notes)))
        return replace(self, provenance=replace(self.provenance, notes=all_notes))


def from_evoked(evoked: mne.Evoked, where: str) -> Trials:
    options = ReadOptions()
    kept = channels.channels_to_load(evoked.info, options, where)
    rows = [evoked.ch_names.index(name) for name in kept]
    info = mne.pick_info(evoked.info, rows, verbose="error")
    return Trials.from_arrays(
        evoked.data[None, rows],
        ["" if evoked.comment in _UNNAMED else evoked.comment],
        sfreq=float(info["sfreq"]),
        ch_names=channels.tidied(kept),
        metadata=pd.DataFrame({"file": [where], "n_trials": [evoked.nave]}),
        tmin=float(evoked.times[0]),
        unit=channels.unit_of(info),
        positions=channels.stored_positions(info),
    )._noting(*channels.left_out(evoked.info, kept, options))


def averaged(trials: Trials, where: str, group_column: str = "group") -> Trials:
    """A row per file, subject and class."""
    if trials.sfreq is None:
        fix = "Give `sfreq` in Hz." if trials.axis == "time" else "ERPs need trials in time."
        raise InputError(f"{where} has no sampling rate. {fix}")
    known = trials.metadata.assign(event=trials.label_names)
    known = known.assign(file=known.get("file", where), n_trials=known.get("n_trials", 1))
    known = (
        known.assign(group=known[group_column])
        if group_column in known
        else known.drop(columns="group", errors="ignore")
    )
    keys = [key for key in ("file", "subject", "group", "event") if key in known]
    cells = known[keys].astype(object).map(label_text).groupby(keys, sort=False).indices
    weights = known["n_trials"].to_numpy(float)
    data = [np.average(trials.data[rows], 0, weights[rows]) for rows in cells.values()]
    metadata = pd.DataFrame(list(cells), columns=keys)
    metadata["n_trials"] = [weights[rows].sum() for rows in cells.values()]
    means = replace(trials, data=np.array(data), labels=None, metadata=metadata)
    return means._labelled(metadata["event"], trials.classes)


def collect(
    parts: Sequence[Trials],
    conditions: Sequence[str] | None,
    subject_pattern: str | None = None,
    subjects: Sequence[str] | None = None,
    unequal: str | None = None,
) -> Erps:
    """The parts that `averaged` gave, pooled by subject and condition and weighted by trials."""
    order = tuple(dict.fromkeys(name for part in parts for name in part.classes))
    means = join(_on_shared_channels(parts), unequal or "error", order)
    rows, conditions, notes = design_of(
        means.metadata, conditions, means.classes, subject_pattern, subjects
    )
    subjects = tuple(rows["subject"].unique())
    data = np.empty((len(subjects), len(conditions), *means.data.shape[:0:-1]))
    n_trials = np.empty(data.shape[:2])
    for (subject, condition), cell in rows.groupby(["subject", "condition"]):
        place = subjects.index(subject), conditions.index(condition)
        data[place] = np.average(means.data[cell.index], 0, cell["n_trials"]).T
        n_trials[place] = cell["n_trials"].sum()
    unit, scale = _SHOWN_AS.get(means.unit, (means.unit, 1.0))
    return Erps(
        data * scale,
        means.times * 1000,
        subjects,
        conditions,
        means.ch_names,
        _groups(rows, subjects),
        unit,
        channels.standard_positions(means.ch_names) if means.positions is None else means.positions,
        n_trials.round().astype(int) if n_trials.max() > 1 else None,
        provenance=means.provenance,
    ).noting(*notes)


def _groups(rows: pd.DataFrame, subjects: tuple[str, ...]) -> tuple[str, ...]:
    """The metadata's groups, if each subject is in exactly one."""
    if "group" not in rows:
        return ()
    found = rows["group"].fillna("").groupby(rows["subject"]).unique()
    is_between = all(len(groups) == 1 and groups[0] for groups in found)
    return tuple(found[subject][0] for subject in subjects) if is_between else ()


def _on_shared_channels(parts: Sequence[Trials]) -> list[Trials]:
    """Subjects have different bad channels. Parts that share under half are left to be refused."""
    names = [{name.casefold() for name in part.ch_names} for part in parts]
    shared, every = set.intersection(*names), set.union(*names)
    if shared == every or 2 * len(shared) < len(every):
        return list(parts)
    lacking = [
        p.metadata["file"].iloc[0] for p, has in zip(parts, names, strict=True) if has != every
    ]
    lost = dict.fromkeys(n for part in parts for n in part.ch_names if n.casefold() not in shared)
    note = (
        f"Left out of every subject: {listed(lost)}, missing or marked bad in "
        f"{listed(dict.fromkeys(lacking), 5)}. Interpolate them first to keep them."
    )
    narrowed = []
    for part in parts:
        kept = tuple(name for name in part.ch_names if name.casefold() in shared)
        narrowed.append(finish(part, ReadOptions(channels=kept), "")._noting(note))
    return narrowed
