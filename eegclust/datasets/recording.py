"""`Recording`: a continuous signal with its events, before trials are cut from it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegclust.datasets.channels import VOLTS, find_channels, pending_projectors
from eegclust.datasets.names import label_text
from eegclust.datasets.validation import check_array_size, reading

# MNE takes any text that starts with "bad" for a bad span, even an event called "badge".
BAD_SPAN = re.compile(r"bad(?![a-z])", re.IGNORECASE)
SEAM = re.compile(r"(edge|bad) boundary|boundary$|edge$|bad_acq_skip|new segment", re.IGNORECASE)
_NOT_AN_EVENT = re.compile(f"{BAD_SPAN.pattern}|{SEAM.pattern}|sync ?status", re.IGNORECASE)
_BIOSEMI_TRIGGER_BITS = 2**16 - 1


@dataclass(frozen=True)
class Recording:
    """A continuous signal, as a reader found it.

    Attributes
    ----------
    raw : the signal, not yet loaded where its format allows. `BAD` spans are its annotations.
    events : a row each, by time: `onset` (s from the first sample), `duration` and `name`, which
        is "" if the class is unknown. `code` is another name for it. Other columns are metadata.
    unit : that of the values in `raw`; None if MNE knows it.
    has_rate : False if the file does not tell its rate, and `raw` has a placeholder.
    trial_length : in seconds, if the events are known to be the cues of trials.
    window : the length of windows in seconds, if the events are known to be long blocks.
    rails : per channel, the lowest and highest value that is a measurement and not an overflow.
    """

    raw: mne.io.BaseRaw
    events: pd.DataFrame
    unit: str | None = None
    has_rate: bool = True
    trial_length: float | None = None
    window: float | None = None
    rails: dict[str, tuple[float, float]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def from_array(
        cls,
        signal: np.ndarray,
        sfreq: float | None,
        names: Sequence[str],
        events: pd.DataFrame,
        unit: str = "",
        **fields: Any,
    ) -> "Recording":
        """A recording of `signal` (channels, times), in volts if its unit is a voltage."""
        names = list(names) or [f"ch{i + 1}" for i in range(len(signal))]
        info = mne.create_info(names, sfreq or 1.0, "eeg", verbose="error")
        raw = mne.io.RawArray(signal * VOLTS.get(unit, 1.0), info, verbose="error")
        return cls(raw, events, "V" if unit in VOLTS else unit, sfreq is not None, **fields)

    @property
    def sfreq(self) -> float:
        return float(self.raw.info["sfreq"])

    @property
    def seams(self) -> list[int]:
        """The samples at which the recording was paused or joined."""
        raw = self.raw
        marks = zip(raw.annotations.onset, raw.annotations.description.tolist(), strict=True)
        onsets = [onset - raw.first_time for onset, text in marks if SEAM.match(text)]
        samples = {int(np.ceil(onset * self.sfreq - 0.25)) for onset in onsets}
        return sorted(sample for sample in samples if 0 < sample < raw.n_times)

    def load(
        self,
        names: Sequence[str],
        start: int,
        stop: int,
        where: str,
        unprojected: Sequence[str] | None = None,
    ) -> np.ndarray:
        """These channels alone, shape (channels, times), with NaN for overflows.

        Given `unprojected`, the channels that must not spoil the others, projectors are applied.
        """
        info, picks = self.raw.info, find_channels(names, self.raw.ch_names, where)
        pending = [] if unprojected is None else pending_projectors(info)
        needed = {name for projector in pending for name in projector["data"]["col_names"]}
        rows = picks + [i for i, n in enumerate(info.ch_names) if n in needed and i not in picks]
        check_array_size(
            where, (len(rows), stop - start), "Pick fewer `channels`, or shorter trials."
        )
        with reading(where, "a recording"):
            signal = self.raw.get_data(rows, start, stop)
            if pending:
                own = mne.pick_info(info, rows)
                bad = find_channels(unprojected or (), own.ch_names, where)
                own["bads"] = list({*own["bads"], *(own.ch_names[i] for i in bad)})
                signal[np.isin(own.ch_names, own["bads"]) & ~np.isfinite(signal).all(axis=1)] = 0
                signal = mne.io.RawArray(signal, own).apply_proj().get_data(range(len(picks)))
        for row, pick in zip(signal, picks, strict=True):
            if rails := self.rails.get(info.ch_names[pick]):
                row[(row < rails[0]) | (row > rails[1])] = np.nan
        return signal


def event_table(
    onsets: ArrayLike = (), names: ArrayLike = (), durations: ArrayLike = 0.0, **columns: Any
) -> pd.DataFrame:
    texts = pd.Series([label_text(name) for name in np.asarray(names, object)], dtype=object)
    table = pd.DataFrame({"onset": np.asarray(onsets, float), "name": texts})
    table = table.assign(duration=durations, **columns)
    return table.sort_values("onset", kind="stable", ignore_index=True)


def events_of_markers(markers: np.ndarray, sfreq: float) -> pd.DataFrame:
    """An event per run of samples with the same marker. The marker "" is no event."""
    starts = np.flatnonzero(np.r_[True, markers[1:] != markers[:-1]])
    lengths = np.diff(starts, append=len(markers))
    marked = markers[starts] != ""
    return event_table(starts[marked] / sfreq, markers[starts[marked]], lengths[marked] / sfreq)


def events_of_annotations(annotations: mne.Annotations, first_time: float = 0.0) -> pd.DataFrame:
    names = annotations.description.tolist()
    return event_table(annotations.onset - first_time, names, annotations.duration)


def events_of_raw(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """The annotations by their text, never by MNE's automatic ids, and the stim channel's codes."""
    events = events_of_annotations(raw.annotations, raw.first_time)
    events = events.loc[[not _NOT_AN_EVENT.match(name) for name in events["name"]]]
    stims = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=())]
    if not stims:
        return events.reset_index(drop=True)
    stim = next((name for name in ("STI101", "STI 014") if name in stims), stims[0])
    codes = np.nan_to_num(raw.get_data([raw.ch_names.index(stim)])[0]).astype(np.int64)
    idle, before = 0, 0
    if stim.casefold() == "status":  # BioSemi's open lines read 1, so it need not idle at 0.
        codes &= _BIOSEMI_TRIGGER_BITS
        idle, before = _idle_code(codes), codes[0]
    steps = np.flatnonzero(np.diff(codes, prepend=before))
    steps = steps[codes[steps] != idle]
    # A converter often writes each event both ways.
    steps = steps[~np.isin(steps, np.round(events["onset"] * raw.info["sfreq"]))]
    pulses = event_table(steps / raw.info["sfreq"], codes[steps])
    return pd.concat([events, pulses]).sort_values("onset", kind="stable", ignore_index=True)


def _idle_code(codes: np.ndarray) -> int:
    """The lowest code if the channel returns to it after every pulse, or else 0."""
    visited = codes[np.flatnonzero(np.diff(codes, prepend=-1))]
    return int(codes.min()) if (visited == codes.min()).sum() >= len(visited) // 2 else 0
