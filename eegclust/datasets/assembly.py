"""The one path from what readers find to the finished trials: label, choose, cut, finish, join."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets import channels
from eegclust.datasets.epoching import Plan, assign_classes, cut_trials, load_signal, plan_trials
from eegclust.datasets.joining import join
from eegclust.datasets.names import class_of, listed, natural_order, same_id
from eegclust.datasets.preprocessing import find_mains, finish, shape_stored
from eegclust.datasets.readers.labels import read_labels
from eegclust.datasets.recording import Recording
from eegclust.datasets.sources import FileSet, Source
from eegclust.datasets.trials import Trials
from eegclust.datasets.validation import reading
from eegclust.support.errors import InputError, MissingDataError

SECONDS_SEARCHED_FOR_MAINS = 120


@dataclass(frozen=True)
class Part:
    """What a reader found in (a piece of) the file `name`, with the ids that the name tells."""

    content: Trials | Recording
    name: str
    ids: dict[str, str] = field(default_factory=dict)


@dataclass
class _Seen:
    """What the files offered, to tell afterwards whether every choice found something."""

    events: set[str] = field(default_factory=set)
    classes: set[str] = field(default_factory=set)
    ids: dict[str, set[str]] = field(default_factory=lambda: {"subject": set(), "run": set()})


_Pending = tuple[str, Trials | Plan]


def assemble(
    parts: Iterable[Part],
    options: ReadOptions,
    order: tuple[str, ...] = (),
    file_set: FileSet | None = None,
) -> Trials:
    """The trials of all parts, with the classes of `order` first. `file_set` has the label file.

    Parts are drawn one at a time, unless an option needs them all.
    """
    seen, notes = _Seen(), list[str]()
    pending: Iterable[_Pending] = _numbered(parts, options, seen)
    if options.labels_file:
        labels_file = (file_set or FileSet(Path())).single(options.labels_file)
        pending = list(_relabelled(list(pending), labels_file, options.label_column, notes))
    if options.notch == "auto":
        pending = list(pending)
        options = options.model_copy(update={"notch": find_mains(_samples(pending, options))})
        found = f"Found mains at {options.notch:g} Hz." if options.notch else ""
        notes.append(found or "Looked for mains at 50 and 60 Hz, and found none.")
    done = list(_finished(pending, options, seen))
    _check_choices(options, seen)
    notes += [note for trials in done for note in trials.provenance.notes]
    kept = [trials for trials in done if len(trials)]
    _check_classes(kept, seen.classes | set(options.events or ()), notes)
    trials = _with_known_class(
        join(kept, options.unequal or "error", tuple(options.events or order)), options
    )
    if trials.positions is None and trials.axis != "feature":
        trials = replace(trials, positions=channels.standard_positions(trials.ch_names))
    mains = options.notch if isinstance(options.notch, float) else None
    provenance = replace(trials.provenance, mains=mains)
    return replace(trials, provenance=provenance)._noting(*notes, *_steps(trials, options))


def _numbered(parts: Iterable[Part], options: ReadOptions, seen: _Seen) -> Iterator[_Pending]:
    """Each part's trials-to-be, with their file, ids and place in the file."""
    counts: dict[str, int] = {}
    for part in parts:
        item: Trials | Plan
        content = _with_declared(part.content, options, part.name)
        if isinstance(content, Recording):
            seen.events.update(content.events["name"], content.events.get("code", ()))
            item = plan_trials(content, options, part.name)
        else:
            item = content
        start = counts.get(part.name, 0)
        counts[part.name] = start + len(item)
        rows = _rows(item).reset_index(drop=True)
        places = {"file": part.name, **part.ids, "file_trial": start + np.arange(len(item))}
        rows = rows.assign(**{key: value for key, value in places.items() if key not in rows})
        yield part.name, replace(item, **{"events" if isinstance(item, Plan) else "metadata": rows})


def _rows(item: Trials | Plan) -> pd.DataFrame:
    return item.events if isinstance(item, Plan) else item.metadata


def _with_declared(
    content: Trials | Recording, options: ReadOptions, name: str
) -> Trials | Recording:
    """Fill in the rate and unit that the user gave, where the file has none."""
    if options.sfreq and content.sfreq and abs(content.sfreq / options.sfreq - 1) > 1e-3:
        raise InputError(
            f"{name} is sampled at {content.sfreq:g} Hz, but `sfreq` says {options.sfreq:g}. "
            "To change the rate, give `resample`."
        )
    if options.unit and content.unit == "":
        content = replace(content, unit=options.unit.replace("u", "µ"))
    if isinstance(content, Trials) and not content.data.size:
        raise InputError(f"{name} holds no values: its shape is {content.data.shape}.")
    if isinstance(content, Trials) and options.sfreq and content.axis == "time":
        content = replace(content, sfreq=content.sfreq or options.sfreq)
    return content


def _relabelled(
    pending: list[_Pending], labels_file: Source, column: str | None, notes: list[str]
) -> Iterator[_Pending]:
    """Labels go to all trials in file order, before any is dropped."""
    files = [name for name, item in pending for _ in range(len(item))]
    (labels, found), start = read_labels(labels_file, files, column), 0
    notes += found
    for name, item in pending:
        mine, start = labels[start : start + len(item)], start + len(item)
        if isinstance(item, Plan):
            yield name, replace(item, events=item.events.assign(name=mine), guessed=False)
        else:
            yield name, item._labelled(mine)


def _samples(pending: list[_Pending], options: ReadOptions) -> Iterator[tuple[np.ndarray, float]]:
    for name, item in pending:
        if isinstance(item, Plan):
            recording, sfreq = item.recording, item.recording.sfreq
            stop = min(recording.raw.n_times, round(SECONDS_SEARCHED_FOR_MAINS * sfreq))
            kept = channels.channels_to_load(recording.raw.info, options, name)
            with reading(name, "a recording"):
                signal = load_signal(recording, kept, name, stop)
            yield signal[None], sfreq
        elif item.sfreq:
            yield item.data, item.sfreq


def _finished(pending: Iterable[_Pending], options: ReadOptions, seen: _Seen) -> Iterator[Trials]:
    for name, item in pending:
        wanted = _chosen_rows(_rows(item), options, seen)
        if isinstance(item, Plan) and wanted.any():
            plan = replace(item, events=item.events[wanted])
            seen.classes.update(() if plan.guessed else plan.events["name"])
            yield finish(cut_trials(plan, options, name), options, name)
        elif isinstance(item, Trials):
            seen.events.update(item.classes)
            if options.events:
                item = item._labelled(assign_classes(options.events, name, list(item.label_names)))
                wanted &= item.label_names != ""
            if wanted.any():
                trials = item if wanted.all() else item.take(np.flatnonzero(wanted))
                seen.classes.update(trials.label_names)
                yield finish(shape_stored(trials, options, name), options, name)


def _chosen_rows(rows: pd.DataFrame, options: ReadOptions, seen: _Seen) -> np.ndarray:
    wanted = np.ones(len(rows), bool)
    for column, asked in (("subject", options.subjects), ("run", options.runs)):
        if asked:
            values = rows[column].astype(str) if column in rows else pd.Series([""] * len(rows))
            seen.ids[column].update(values)
            good = [value for value in set(values) if any(same_id(value, one) for one in asked)]
            wanted &= values.isin(good).to_numpy()
    if options.split in ("train", "test"):
        wanted &= np.asarray(rows.get("split", "") == options.split)
    return wanted


def check_ids(kind: str, asked: Iterable[str], found: Iterable[str]) -> None:
    """Refuse a subject or run that no file has."""
    known = sorted(set(found) - {""}, key=natural_order)
    for one in asked:
        if not any(same_id(one, other) for other in known):
            have = f"They have: {listed(known)}." if known else f"They do not tell their {kind}."
            raise MissingDataError(f"The files at hand have no {kind} '{one}'. {have}")


def _check_choices(options: ReadOptions, seen: _Seen) -> None:
    check_ids("subject", options.subjects or (), seen.ids["subject"])
    check_ids("run", options.runs or (), seen.ids["run"])
    known = sorted(seen.events - {""}, key=natural_order)
    for name in (name for names in (options.events or {}).values() for name in names):
        if not any(class_of(event, {name: [name]}) for event in known):
            raise InputError(
                f"No file has an event or class '{name}'. They have: {listed(known, 30) or 'none'}."
            )


def _check_classes(kept: list[Trials], expected: set[str], notes: list[str]) -> None:
    drops = " ".join([note for note in notes if note.startswith("Dropped")][:5])
    lost = sorted(expected - {""} - {name for trials in kept for name in trials.label_names})
    if lost or not kept:
        what = f"No trial of class {listed(lost)} is left." if kept else "No trial is left."
        fix = "Change the options that choose, cut or drop trials."
        raise InputError(" ".join(filter(None, (what, drops, fix))))


def _with_known_class(trials: Trials, options: ReadOptions) -> Trials:
    """Leave out a competition's test trials whose labels are not at hand, unless asked for."""
    if options.split or "split" not in trials.metadata or trials.labels is None:
        return trials
    unknown = (trials.labels < 0) & (trials.metadata["split"] == "test").to_numpy()
    return trials._without(unknown, "test trials with no label at hand; `split: all` keeps them")


def _steps(trials: Trials, options: ReadOptions) -> Iterator[str]:
    """Notes on what the options did, and on the artefact flags."""
    if "artefact" in trials.metadata and (count := trials.metadata["artefact"].sum()):
        yield f"{count} trials are flagged as artefacts; `drop_artefacts: true` drops them."
    if options.drop_artefacts and "artefact" not in trials.metadata:
        yield "The files flag no artefacts, so `drop_artefacts` dropped nothing."
    if options.notch:
        yield f"Notched at {options.notch:g} Hz and its harmonics."
    if options.bandpass and any(options.bandpass):
        low, high = options.bandpass
        yield f"Filtered to keep {low or 0:g} Hz " + (f"to {high:g} Hz." if high else "and above.")
    if options.reference:
        yield f"Referenced to: {listed(options.reference)}."
    if options.resample:
        yield f"Resampled to {options.resample:g} Hz."
