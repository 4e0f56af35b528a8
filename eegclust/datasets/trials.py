"""`Trials`, the one form in which data leaves this package, and its way to and from MNE."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegclust.config.dataset import ReadOptions
from eegclust.datasets import channels
from eegclust.datasets.names import encode_labels, listed
from eegclust.support.errors import InputError

_TESLAS = {"T": 1.0, "fT": 1e-15}
_UNLABELLED = "unlabelled"


@dataclass(frozen=True)
class Provenance:
    """Where trials came from, and what was assumed or done on the way.

    `mains` is the frequency in Hz that was notched out, if any.
    """

    source: str = ""
    format: str = ""
    checksums: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    citation: str = ""
    simulated: bool = False
    mains: float | None = None


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials of equal length, in file order.

    Attributes
    ----------
    data : array, shape (n_trials, n_channels, n_times), in `unit`.
    sfreq : the sampling rate in Hz, or None where it is unknown or the last axis is not time.
    ch_names : a name per channel.
    labels : each trial's index into `classes`, -1 where it is unknown; None if there are none.
    classes : the names of the classes.
    metadata : a row per trial, with `file`, `subject`, `run`, `onset` (s) and `artefact` if known.
        `file_trial` is the trial's place in its file, from 0, before any was dropped.
    tmin : the time of the first sample in seconds, from the event.
    unit : "V", "µV", "T" and so on, or "" where it is unknown.
    axis : what the last axis of `data` runs over.
    positions : array, shape (n_channels, 3), head coordinates in metres, NaN where unknown.
    provenance : the source, its checksums, and notes on what was assumed or dropped.
    """

    data: np.ndarray
    sfreq: float | None = None
    ch_names: tuple[str, ...] = ()
    labels: np.ndarray | None = None
    classes: tuple[str, ...] = ()
    metadata: pd.DataFrame = field(default_factory=pd.DataFrame)
    tmin: float = 0.0
    unit: str = ""
    axis: Literal["time", "frequency", "feature"] = "time"
    positions: np.ndarray | None = None
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        if self.data.ndim != 3:
            raise InputError(
                f"Trials need an array of (trials, channels, times), not shape {self.data.shape}."
            )
        n_channels = self.data.shape[1]
        names = tuple(self.ch_names) or tuple(f"ch{i + 1}" for i in range(n_channels))
        object.__setattr__(self, "ch_names", names)
        if self.metadata.columns.empty and len(self.metadata) != len(self):
            object.__setattr__(self, "metadata", pd.DataFrame(index=range(len(self))))
        if len(names) != n_channels:
            raise InputError(f"There are {len(names)} channel names for {n_channels} channels.")
        for what, rows in (("labels", self.labels), ("rows of metadata", self.metadata)):
            if rows is not None and len(rows) != len(self):
                raise InputError(f"There are {len(rows)} {what} for {len(self)} trials.")

    @classmethod
    def from_arrays(
        cls, data: ArrayLike, labels: ArrayLike | None = None, **fields: Any
    ) -> "Trials":
        """Trials from plain arrays.

        Parameters
        ----------
        data : array, shape (n_trials, n_channels, n_times) or (n_trials, n_times).
        labels : a number or name per trial. None, NaN and "" stand for unknown.
        **fields : other attributes, such as `sfreq` and `ch_names`.
        """
        values = np.asarray(data)
        if values.dtype.kind not in "biuf":
            raise InputError(f"Trials need real numbers, not values of type {values.dtype}.")
        values = values.astype(float, copy=False)
        codes, classes = encode_labels(labels, fields.pop("classes", ()))
        values = values[:, None] if values.ndim == 2 else values
        return cls(values, labels=codes, classes=classes, **fields)

    @classmethod
    def from_epochs(cls, epochs: mne.BaseEpochs) -> "Trials":
        """The brain channels of MNE epochs, with their event names as classes."""

        return from_epochs(epochs)

    def to_epochs(self) -> mne.EpochsArray:
        """These trials as MNE epochs, in volts where the unit is known.

        So that they can be saved as FIF, `;` and non-ASCII letters in names become backslash codes.
        """

        return to_epochs(self)

    def __len__(self) -> int:
        return len(self.data)

    @property
    def times(self) -> np.ndarray:
        """The time of each sample in seconds, or its index where the rate is unknown."""
        return self.tmin + np.arange(self.data.shape[2]) / (self.sfreq or 1)

    @property
    def label_names(self) -> np.ndarray:
        """Each trial's class by name, "" where it is unknown."""
        codes = np.full(len(self), -1) if self.labels is None else self.labels
        return np.array([*self.classes, ""], dtype=object)[codes]

    def take(self, rows: np.ndarray) -> "Trials":
        """The trials at these indices, with their labels and metadata."""
        return replace(
            self,
            data=self.data[rows],
            labels=None if self.labels is None else self.labels[rows],
            metadata=self.metadata.iloc[rows].reset_index(drop=True),
        )

    def _labelled(self, labels: ArrayLike, order: tuple[str, ...] = ()) -> "Trials":
        codes, classes = encode_labels(labels, order)
        return replace(self, labels=codes, classes=classes)

    def _noting(self, *notes: str) -> "Trials":
        known = tuple(dict.fromkeys(self.provenance.notes + notes))
        return replace(self, provenance=replace(self.provenance, notes=known))

    def _without(self, unwanted: np.ndarray, reason: str) -> "Trials":
        """Drop the trials of a mask, and say which and why."""
        if not unwanted.any():
            return self
        which = listed([self._place(row) for row in np.flatnonzero(unwanted)], 3)
        note = f"Dropped {unwanted.sum()} of {len(self)} trials ({reason}): {which}."
        return self.take(np.flatnonzero(~unwanted))._noting(note)

    def _place(self, row: int | np.integer) -> str:
        """Where a user finds this trial."""
        known = self.metadata.iloc[row].dropna()
        place = f"trial {int(known.get('file_trial', row))}"
        place += f" of {known['file']}" if "file" in known else ""
        return place + (f" at {known['onset']:g} s" if "onset" in known else "")


def from_epochs(
    epochs: mne.BaseEpochs, options: ReadOptions | None = None, where: str = "The epochs object"
) -> Trials:
    options = options or ReadOptions()
    kept = channels.channels_to_load(epochs.info, options, where)
    epochs = epochs if epochs.preload else epochs.copy().load_data()
    indices = [epochs.ch_names.index(name) for name in kept]
    info = mne.pick_info(epochs.info, indices, verbose="error")
    name_of = {code: name for name, code in epochs.event_id.items() if name != _UNLABELLED}
    labels = [name_of.get(code, "") for code in epochs.events[:, 2]]
    notes = channels.left_out(epochs.info, kept, options)
    if len(name_of) > len(labels) == len(set(labels)) > 2:
        labels = [""] * len(labels)
        notes.append("Every epoch has an event name of its own, so these are not taken as classes.")
    metadata = pd.DataFrame() if epochs.metadata is None else epochs.metadata
    # Columns that mean something else than ours of the same name stay behind.
    kinds = {"onset": "iuf", "file_trial": "iu", "artefact": "b", "file": "O", "split": ""}
    alien = [key for key in kinds if key in metadata and metadata[key].dtype.kind not in kinds[key]]
    return Trials.from_arrays(
        epochs.get_data(picks=indices, verbose="error"),
        labels,
        sfreq=float(info["sfreq"]),
        ch_names=channels.tidied(kept),
        metadata=metadata.drop(columns=alien).reset_index(drop=True),
        tmin=float(epochs.tmin),
        unit=channels.unit_of(info),
        positions=channels.stored_positions(info),
    )._noting(*notes)


def to_epochs(trials: Trials) -> mne.EpochsArray:
    if trials.sfreq is None:
        raise InputError(
            "MNE epochs need a sampling rate, and these trials have none. Give `sfreq`."
        )
    ch_names = [_for_fif(name) for name in trials.ch_names]
    kind = "mag" if trials.unit in _TESLAS else "grad" if trials.unit == "T/m" else "eeg"
    info = mne.create_info(ch_names, trials.sfreq, kind, verbose="error")
    if trials.positions is not None and kind == "eeg":
        known = zip(ch_names, trials.positions, strict=True)
        places = {name: place for name, place in known if np.isfinite(place).all()}
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info.set_montage(montage, on_missing="ignore", verbose="error")
    codes = np.zeros(len(trials), int) if trials.labels is None else trials.labels + 1
    names = (_UNLABELLED, *map(_for_fif, trials.classes))
    starts = np.arange(len(trials)) * trials.data.shape[2]
    return mne.EpochsArray(
        trials.data * (channels.VOLTS | _TESLAS).get(trials.unit, 1.0),
        info,
        events=np.column_stack([starts, np.zeros_like(starts), codes]),
        tmin=trials.tmin,
        event_id={names[code]: int(code) for code in np.unique(codes)},
        metadata=trials.metadata.copy() if len(trials.metadata.columns) else None,
        verbose="error",
    )


def _for_fif(name: str) -> str:
    """FIF holds names in ASCII, and parts its list of event names with semicolons."""
    return name.encode("ascii", "backslashreplace").decode().replace(";", r"\x3b")
