"""Where the trials of a recording lie, and cutting them from its filtered signal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import mne
import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets import channels
from eegclust.datasets.names import class_of, listed
from eegclust.datasets.preprocessing import filtered, gap_error, wants_filter
from eegclust.datasets.recording import BAD_SPAN, SEAM, Recording
from eegclust.datasets.trials import Trials
from eegclust.datasets.validation import check_array_size, reading
from eegclust.support.errors import InputError

DEFAULT_WINDOW = 2.0
DEFAULT_TRIAL_LENGTH = 1.0
# An event that is shorter than this, in seconds, is a pulse and does not tell a trial's length.
SHORTEST_SPAN = 0.5
_FEWER = "Pick fewer `channels` or `events`, or shorter trials."


@dataclass(frozen=True)
class Plan:
    """The trials to cut: a row of `events` each, from sample `first` to `last` around its onset.

    `guessed` says that every event was taken because none was asked for.
    """

    recording: Recording
    events: pd.DataFrame
    first: int
    last: int
    notes: tuple[str, ...] = ()
    guessed: bool = False

    def __len__(self) -> int:
        return len(self.events)


def plan_trials(recording: Recording, options: ReadOptions, where: str) -> Plan:
    if not recording.raw.ch_names:
        raise InputError(
            f"{where} holds annotations and no signal. Give it as a recording's `events_file`."
        )
    if not recording.has_rate:
        raise InputError(f"{where} does not tell its sampling rate. Give `sfreq` in Hz.")
    events = recording.events
    if options.events:
        names = [events[column] for column in ("name", "code") if column in events]
        classes = assign_classes(options.events, where, *names)
        events = events.assign(name=classes)[classes != ""]
    if window := _window_length(recording, options):
        return _windows(recording, events, window, options, where)
    if recording.events.empty:
        raise InputError(
            f"{where} has no events to cut trials around. Give `events_file`, or `window` alone."
        )
    plan = _around(recording, events, options, where)
    if options.events or recording.trial_length:
        return plan
    note = "Every event starts a trial; choose among them with `events`."
    return replace(plan, notes=(note, *plan.notes), guessed=True)


def assign_classes(
    classes: Mapping[str, Sequence[str]], where: str, *spellings: Sequence[str]
) -> np.ndarray:
    """The class that asks for each event, under any of its spellings; "" if none does."""
    chosen = {}
    for names in set(zip(*spellings, strict=True)):
        found = next(filter(None, (class_of(name, classes) for name in names if name)), [""])
        if len(found) > 1:
            raise InputError(
                f"{where}: the event '{names[0]}' belongs to both {found[0]} and {found[1]}. "
                "Give each event to one class in `events`."
            )
        chosen[names] = found[0]
    return np.array([chosen[names] for names in zip(*spellings, strict=True)], dtype=object)


def _window_length(recording: Recording, options: ReadOptions) -> float | None:
    if options.window or options.tmin is not None or options.tmax is not None:
        return options.window
    if recording.window or options.events or options.events_file or recording.trial_length:
        return recording.window
    # Remarks such as "start" and "end" do not make a design with trials.
    return None if recording.events["name"].duplicated().any() else DEFAULT_WINDOW


def _windows(
    recording: Recording, events: pd.DataFrame, seconds: float, options: ReadOptions, where: str
) -> Plan:
    """Windows end to end. One that lies within an event's span has that event's class."""
    sfreq, n_times = recording.sfreq, recording.raw.n_times
    size = round(min(seconds * sfreq, n_times + 1))
    if not 1 < size <= n_times:
        raise InputError(
            f"{where} lasts {n_times / sfreq:g} s at {sfreq:g} Hz, so it holds no window of "
            f"{seconds:g} s. Give another `window`."
        )
    begins = np.round(events["onset"].to_numpy() * sfreq)
    ends = np.round((events["onset"] + events["duration"]).to_numpy() * sfreq)
    starts = np.arange(0, n_times - size + 1, size)
    if options.events:
        spans = [np.arange(a, b - size + 1, size) for a, b in zip(begins, ends, strict=True)]
        starts = np.unique(np.concatenate([[], *spans]))
    names = np.full(len(starts), "", dtype=object)
    disputed = np.zeros(len(starts), bool)
    for begin, end, name in zip(begins, ends, events["name"], strict=True):
        inside = slice(np.searchsorted(starts, begin), np.searchsorted(starts, end - size, "right"))
        disputed[inside] |= (names[inside] != "") & (names[inside] != name)
        names[inside] = name
    windows = pd.DataFrame({"onset": starts / sfreq, "name": np.where(disputed, "", names)})
    note = f"Cut into windows of {seconds:g} s that do not overlap."
    return Plan(recording, windows, 0, size - 1, (note,), guessed=not options.events)


def _around(recording: Recording, events: pd.DataFrame, options: ReadOptions, where: str) -> Plan:
    sfreq, notes = recording.sfreq, []
    samples = np.round(events["onset"] * sfreq)
    repeated = pd.concat([samples, events["name"]], axis=1).duplicated()
    if repeated.any():
        notes.append(f"{where}: {repeated.sum()} events were written twice, and count once.")
    events, samples = events[~repeated], samples[~repeated]
    if samples.duplicated().any():
        clash = events[samples == samples[samples.duplicated()].iloc[0]]
        raise InputError(
            f"{where} has the events {listed(clash['name'])} on one sample, at "
            f"{clash['onset'].iloc[0]:g} s. A trial has one class: choose with `events`."
        )
    tmin, tmax = options.tmin or 0.0, options.tmax
    if tmax is None:
        shortest = events["duration"].min()
        length = shortest if shortest >= SHORTEST_SPAN else DEFAULT_TRIAL_LENGTH
        tmax = (round((recording.trial_length or length) * sfreq) - 1) / sfreq
        notes.append(f"Trials run from {tmin:g} to {tmax:g} s after their event (`tmin`, `tmax`).")
    lasts = recording.raw.n_times / sfreq
    if not -lasts < tmin < tmax < lasts or round(tmin * sfreq) == round(tmax * sfreq):
        raise InputError(
            f"{where} lasts {lasts:g} s at {sfreq:g} Hz, so it holds no trial from {tmin:g} to "
            f"{tmax:g} s. Give `tmin` and `tmax` in seconds."
        )
    return Plan(recording, events, round(tmin * sfreq), round(tmax * sfreq), tuple(notes))


def cut_trials(plan: Plan, options: ReadOptions, where: str) -> Trials:
    raw, sfreq = plan.recording.raw, plan.recording.sfreq
    kept = channels.channels_to_load(raw.info, options, where)
    check_array_size(
        f"The trials of {where}", (len(plan), len(kept), plan.last - plan.first), _FEWER
    )
    with reading(where, "a recording") as notes:
        signal = load_signal(plan.recording, kept, where)
        if wants_filter(options):
            signal = _filter_between_seams(signal, raw, kept, options, where)
        epochs = _epochs(plan, signal, kept)
    info = mne.pick_info(raw.info, [raw.ch_names.index(name) for name in kept], verbose="error")
    events = plan.events.iloc[epochs.selection].reset_index(drop=True)
    trials = Trials.from_arrays(
        epochs.get_data(copy=False) if len(epochs) else np.empty((0, len(kept), len(epochs.times))),
        events["name"],
        sfreq=sfreq,
        ch_names=channels.tidied(kept),
        metadata=events.drop(columns=["name", "duration", "code"], errors="ignore"),
        tmin=plan.first / sfreq,
        unit=channels.unit_of(info) if plan.recording.unit is None else plan.recording.unit,
        positions=channels.stored_positions(info),
    )
    notes += channels.left_out(raw.info, kept, options) + _drops(plan, epochs.drop_log, where)
    return trials._noting(*plan.recording.notes, *plan.notes, *notes)


def load_signal(
    recording: Recording, names: list[str], where: str, stop: int | None = None
) -> np.ndarray:
    """These channels alone, shape (channels, times), with NaN for overflows."""
    raw = recording.raw
    check_array_size(where, (len(names), stop or raw.n_times), _FEWER)
    signal = raw.get_data([raw.ch_names.index(name) for name in names], stop=stop)
    for row, name in zip(signal, names, strict=True):
        if name in recording.rails:
            low, high = recording.rails[name]
            row[(row < low) | (row > high)] = np.nan
    return signal


def _seams(raw: mne.io.BaseRaw) -> list[int]:
    """The samples at which the recording was paused or joined."""
    marks = zip(raw.annotations.onset, raw.annotations.description.tolist(), strict=True)
    onsets = [onset - raw.first_time for onset, text in marks if SEAM.match(text)]
    samples = {int(np.ceil(onset * raw.info["sfreq"] - 0.25)) for onset in onsets}
    return sorted(sample for sample in samples if 0 < sample < raw.n_times)


def _filter_between_seams(
    signal: np.ndarray, raw: mne.io.BaseRaw, names: list[str], options: ReadOptions, where: str
) -> np.ndarray:
    sfreq = raw.info["sfreq"]
    if options.missing in (None, "error") and not np.isfinite(signal).all():
        channel, sample = np.argwhere(~np.isfinite(signal))[0]
        raise gap_error(signal, where, names[channel], f"{sample / sfreq:g} s")
    for start, stop in pairwise([0, *_seams(raw), raw.n_times]):
        signal[:, start:stop] = filtered(signal[:, start:stop], sfreq, options, where)
    return signal


def _epochs(plan: Plan, signal: np.ndarray, names: list[str]) -> mne.Epochs:
    source, sfreq = plan.recording.raw, plan.recording.sfreq
    raw = mne.io.RawArray(signal, mne.create_info(names, sfreq, "eeg"), verbose="error")
    marks = source.annotations
    for i, text in enumerate(marks.description.tolist()):
        if BAD_SPAN.match(text) and (marks.duration[i] or not SEAM.match(text)):
            raw.annotations.append(marks.onset[i] - source.first_time, marks.duration[i], text)
    for sample in _seams(source):
        raw.annotations.append(sample / sfreq, 0, "BAD: a pause in recording")
    samples = np.round(plan.events["onset"].to_numpy() * sfreq).astype(int)
    events = np.column_stack([samples, np.zeros_like(samples), np.ones_like(samples)])
    span = {"tmin": plan.first / sfreq, "tmax": plan.last / sfreq}
    return mne.Epochs(raw, events, **span, baseline=None, proj=False, preload=True, verbose="error")


def _drops(plan: Plan, drop_log: tuple[tuple[str, ...], ...], where: str) -> list[str]:
    reasons = pd.Series([" and ".join(entry) for entry in drop_log], index=plan.events["onset"])
    reasons = reasons.replace({"TOO_SHORT": "past the end", "NO_DATA": "outside the recording"})
    return [
        f"Dropped {len(group)} of {len(plan)} trials of {where} ({reason}): "
        f"at {listed((f'{onset:g}' for onset in group.index), 5)} s."
        for reason, group in reasons[reasons != ""].pipe(lambda kept: kept.groupby(kept.to_numpy()))
    ]
