"""What the recordings of a study must agree on: classes, channels, mains, rate and length."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets import channels, preprocessing
from eegclust.datasets.bad_channels import can_interpolate
from eegclust.datasets.epoching import assign_classes, drop_notes, pieces_of
from eegclust.datasets.names import check_ids, class_of, listed, natural_order, same_id
from eegclust.datasets.readers.labels import read_labels
from eegclust.datasets.sources import Source
from eegclust.datasets.stream import PIECE_VALUES, Input, Part, Piece, Selection, Survey, survey
from eegclust.datasets.trials import (
    Provenance,
    Trials,
    concatenate,
    dropped_note,
    note_dropped,
    place_of,
)
from eegclust.datasets.validation import check_array_size
from eegclust.support.errors import InputError
from eegclust.support.notes import Note, as_notes, of_kind

WHOLE_VALUES = 2**26
"""For trials that all stay in memory, a recording is filtered whole up to this size."""
MAX_OPENINGS = 4
"""A file that can only be loaded whole is read in at most about this many pieces."""


class MismatchError(InputError):
    """Files that can each be read do not belong in one data set."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """A data set before any file is opened. The classes of `order` come first.

    `labels` stand in for a `labels_file`.
    """

    inputs: Sequence[Input]
    options: ReadOptions
    provenance: Provenance = field(default_factory=Provenance)
    order: tuple[str, ...] = ()
    labels_file: Source | None = None
    label_column: str | None = None
    labels: tuple[str, ...] = ()

    def read(self) -> Trials:
        """All trials in one array, read here and now."""
        opened, surveys = {}, []
        for given in self.inputs:
            opened[given] = given.open(self.options)
            surveys.append(survey(given, self.options, opened[given]))
        study = Study(self, surveys, whole=True)
        _, *shape = study.layout.data.shape
        fix = "Pick fewer `channels` or `events`. `eegclust cluster` reads any amount."
        check_array_size("The trials", (study.n_trials, *shape), fix)
        if len(study.pieces) == 1:
            return study.joined([study.pieces[0].read(opened[study.pieces[0].given])])
        data, outlines, end = np.empty((study.n_trials, *shape)), [], 0
        for piece in study.pieces:
            trials = piece.read(opened[piece.given])
            data[end : (end := end + len(trials))] = trials.data
            outlines.append(trials._without_samples())
        return replace(study.joined(outlines), data=data[:end])


@dataclass(eq=False)
class _Member:
    """A part in its study: the trials chosen of it, and its channels by the study's keys."""

    given: Input
    number: int
    part: Part
    labels: np.ndarray
    index: np.ndarray
    finished: Trials = field(init=False)
    own: dict[str, str] = field(init=False)

    @property
    def name(self) -> str:
        return self.given.name


class Study:
    """The surveyed recordings, and the `pieces` in which they are to be read.

    Attributes
    ----------
    layout : no trials, but the channels, rate, length and unit that all will have.
    n_trials : how many there will be at most, since some may be rejected.
    chosen : the metadata and the `label` of the trials before any is dropped.
    left_out : the channels that some recording has, and the study has not.
    """

    def __init__(
        self,
        inputs: Inputs,
        surveys: Sequence[Survey],
        needed: Sequence[str] = (),
        unwanted: Sequence[str] = (),
        *,
        whole: bool = False,
    ) -> None:
        """The channels `needed` are interpolated even if no recording has them good, and those
        `unwanted` are left out. `whole` says that all trials will be kept in memory.
        """
        self.surveys = dict(zip(inputs.inputs, surveys, strict=True))
        self._needed = channels.keys_of(needed)
        self.inputs, self.options = inputs, inputs.options
        self._checksums = {
            name: value for each in surveys for name, value in each.checksums.items()
        }
        self._notes: list[str] = [*_twins(inputs.inputs, surveys)]
        members = [
            _Member(given, number, part, np.array(part.labels, object), np.arange(len(part.rows)))
            for given, each in self.surveys.items()
            for number, part in enumerate(each.parts)
        ]
        self._label(members)
        self._choose(members)
        if self.options.notch == "auto":
            self._find_mains(members)
        self._notes += [
            note for m in members if len(m.index) for note in m.part.layout.provenance.notes
        ]
        self._drop(members)
        self._members = members = [member for member in members if len(member.index)]
        self._check_classes({name for member in members for name in member.labels[member.index]})
        for member in members:
            layout = member.part.layout
            if not member.part.n_samples:
                layout = preprocessing.shape_stored(layout, self.options, member.name)
            member.finished = preprocessing.finish(
                layout, self.options, self.options.channels, member.name
            )
        self._agree_on_channels(members, unwanted)
        self._agree_on_time(members)
        self.n_trials = sum(len(member.index) * self._windows_in(member) for member in members)
        size = WHOLE_VALUES if whole else PIECE_VALUES
        by_input = defaultdict(list)
        for member in members:
            by_input[member.given].append(member)
        self.pieces = [piece for own in by_input.values() for piece in self._pieces(own, size)]

    @property
    def notes(self) -> tuple[Note, ...]:
        """All that is known before a trial is cut."""
        return as_notes(*self.inputs.provenance.notes, *self._notes, *_steps(self.options))

    def joined(self, read: Sequence[Trials]) -> Trials:
        """What the pieces gave, with or without its samples, as one data set with its notes."""
        notes = [*self._notes, *self._losses(read)]
        self._check_classes({name for trials in read for name in trials.label_names}, notes)
        trials = concatenate([trials for trials in read if len(trials)])
        own_orders = {member.part.layout.classes for member in self._members} - {()}
        order = tuple(self.options.events or self.inputs.order)
        if (
            not order
            and len(own_orders) == 1
            and not (self.inputs.labels_file or self.inputs.labels)
        ):
            order = own_orders.pop()
        rows = trials.metadata
        if {"-1", "0"} <= set(trials.classes):  # Without a 0 it is the usual pair, -1 and 1.
            notes.append(
                "The label -1 is read as a class. If it means unknown, make it NaN or blank."
            )
        if "artefact" in rows and (count := rows["artefact"].sum()):
            notes.append(
                f"{count} trials are flagged as artefacts; `drop_artefacts: true` drops them."
            )
        if self.options.drop_artefacts and "artefact" not in rows:
            notes.append("The files flag no artefacts, so `drop_artefacts` dropped nothing.")
        provenance = replace(
            self.inputs.provenance,
            checksums=self.inputs.provenance.checksums | self._checksums,
            notes=as_notes(*notes, *_steps(self.options), *self.inputs.provenance.notes),
            mains=next(iter(preprocessing.mains_of(self.options)), None),
        )
        rows = _with_succession(rows, self.layout)
        return replace(
            trials, metadata=rows, provenance=provenance, positions=self.layout.positions
        )._labelled(trials.label_names, order)

    def _label(self, members: list[_Member]) -> None:
        """Labels go to all trials in file order, before any is dropped."""
        files, labels = (
            [m.name for m in members for _ in m.index],
            np.array(self.inputs.labels, object),
        )
        if table := self.inputs.labels_file:
            labels, notes = read_labels(table, files, self.inputs.label_column)
            self._notes += notes
            self._checksums |= table.file_set.take_used()
        elif not labels.size:
            return
        if len(labels) != len(files):
            raise InputError(
                f"There are {len(labels)} labels for {len(files)} trials. Give one for each."
            )
        ends = np.cumsum([len(member.index) for member in members])
        for member, own in zip(members, np.split(labels, ends[:-1]), strict=True):
            events = member.part.events if member.part.n_samples else tuple(own)
            member.labels, member.part = own, replace(member.part, guessed=False, events=events)

    def _choose(self, members: list[_Member]) -> None:
        options = self.options
        known = sorted(
            {e for member in members for e in member.part.events} - {""}, key=natural_order
        )
        for column, asked in (("subject", options.subjects), ("run", options.runs)):
            if asked:
                ids = [
                    m.part.rows.get(column, pd.Series("", m.part.rows.index)).astype(str)
                    for m in members
                ]
                found = {value for own in ids for value in own}
                check_ids(column, asked, found)
                good = [value for value in found if any(same_id(value, one) for one in asked)]
                for member, own in zip(members, ids, strict=True):
                    member.index = member.index[own.isin(good).to_numpy()[member.index]]
        check_events(options.events or {}, known)
        for member in members:
            wanted = np.ones(len(member.labels), bool)
            if options.events and not member.part.n_samples:
                member.labels = assign_classes(options.events, member.name, list(member.labels))
                wanted = member.labels != ""
            if options.split in ("train", "test"):
                wanted &= np.asarray(member.part.rows.get("split", "") == options.split)
            member.index = member.index[wanted[member.index]]
        self.chosen = pd.concat([m.part.rows.assign(label=m.labels).iloc[m.index] for m in members])
        self._classes = {name for m in members if not m.part.guessed for name in m.labels[m.index]}

    def _find_mains(self, members: list[_Member]) -> None:
        """In each file that is long enough to tell, and in the short ones together."""
        searched: dict[str, list[_Member]] = defaultdict(list)
        for member in members:
            is_long = member.part.seconds >= preprocessing.MAINS_SECONDS
            searched[member.name if is_long else ""].append(member)
        found: dict[float, list[str]] = defaultdict(list)
        for own in searched.values():
            if mains := preprocessing.find_mains(dict(member.part.mains) for member in own):
                found[mains] += dict.fromkeys(member.name for member in own)
        for mains, files in sorted(found.items()):
            some = f" in {listed(files, 5)}; all are notched alike" * (
                len(files) < len(self.inputs.inputs)
            )
            self._notes.append(
                Note(f"Found mains at {mains:g} Hz{some}.", "mains", hz=mains, files=files)
            )
        if not found:
            self._notes.append("Looked for mains at 50 and 60 Hz, and found none.")
        self.options = self.options.model_copy(update={"notch": tuple(sorted(found)) or None})

    def _drop(self, members: list[_Member]) -> None:
        """What cannot be cut; and unless asked for, test trials whose labels are not at hand."""
        has_labels = any(member.labels[member.index].any() for member in members)
        for member in members:
            rows, index = member.part.rows.iloc[member.index], member.index
            if member.part.drops:
                reasons = np.array(member.part.drops, object)[index]
                self._notes += drop_notes(reasons, rows["onset"].to_numpy(), member.name)
                rows, index = rows[reasons == ""], index[reasons == ""]
            if has_labels and not self.options.split and "split" in rows:
                unknown = (member.labels[index] == "") & (rows["split"] == "test").to_numpy()
                reason = "test trials with no label at hand; `split: all` keeps them"
                self._notes += note_dropped(rows, unknown, reason)
                index = index[~unknown]
            member.index = index

    def _check_classes(self, left: set[str], notes: Sequence[str] = ()) -> None:
        expected = {*(self.options.events or ()), *self._classes} - {""}
        if (lost := sorted(expected - left)) or not left:
            what = f"No trial of class {listed(lost)} is left." if left else "No trial is left."
            drops = of_kind(notes or self._notes, "dropped")[:5]
            raise InputError(
                " ".join([what, *drops, "Change the options that choose, cut or drop trials."])
            )

    def _agree_on_channels(self, members: list[_Member], unwanted: Sequence[str]) -> None:
        """Those that all have. A bad one is interpolated, or else left out of all."""
        for member in members:
            names = member.finished.ch_names
            member.own = dict(
                zip(self.options.channels or channels.keys_of(names), names, strict=False)
            )
        first, skipped = members[0], channels.keys_of(unwanted)
        every = {
            key: name
            for m in reversed(members)
            for key, name in m.own.items()
            if key not in skipped
        }
        shared = [key for key in first.own if key in every and all(key in m.own for m in members)]
        self.left_out = [name for key, name in every.items() if key not in shared]
        if self.left_out:
            lacking = list(dict.fromkeys(m.name for m in members if every.keys() - m.own.keys()))
            if 2 * len(shared) < len(every) or any(map(channels.is_numbered, self.left_out)):
                other = next(m for m in members if m.own.keys() != first.own.keys())
                odd = [
                    n
                    for k, n in (other.own | first.own).items()
                    if k not in first.own.keys() & other.own
                ]
                raise MismatchError(
                    f"{first.name} and {other.name} have different channels: only one has "
                    f"{listed(odd)}. "
                    "Give the `channels` that all files share, or read them apart."
                )
            text = (
                f"Left out of every recording: {listed(self.left_out)}, missing in "
                f"{listed(lacking, 5)}."
            )
            self._notes.append(Note(text, "left_out", channels=self.left_out.copy(), files=lacking))
        self._keys = [key for key in shared if self._can_stay(key, members, shared)]
        if not self._keys:
            raise InputError(
                f"Every channel is bad in some recording, and cannot be interpolated. "
                f"{' '.join(of_kind(self._notes, 'bad_channel')[:3])} Leave out the worst files, "
                "name the channels as in the 10-20 system, or give `find_bad_channels: false`."
            )
        if respelt := {
            m.own[k]: first.own[k] for m in members for k in self._keys if m.own[k] != first.own[k]
        }:
            pairs = listed((f"{theirs} for {ours}" for theirs, ours in respelt.items()), 3)
            self._notes.append(
                Note(f"Channels were matched by their site: {pairs}.", "channel_names")
            )
        layout = preprocessing.pick(
            first.finished, [first.own[key] for key in self._keys], first.name
        )
        self.layout = replace(
            _placed(layout),
            classes=(),
            labels=None,
            metadata=pd.DataFrame(),
            provenance=Provenance(),
        )

    def _can_stay(self, key: str, members: list[_Member], shared: list[str]) -> bool:
        bad = [(m, span) for m in members for span in m.part.bad if span.channel == m.own[key]]
        if not bad:
            return True
        is_dead = (
            len({m for m, span in bad if span.is_whole}) == len(members) and key not in self._needed
        )
        stays = (
            self.options.interpolate is not False
            and not is_dead
            and all(
                can_interpolate(
                    _placed(preprocessing.pick(m.finished, [m.own[k] for k in shared], m.name)),
                    span.channel,
                    (other.channel for other in m.part.bad),
                )
                for m, span in bad
            )
        )
        self.left_out += [] if stays else [members[0].own[key]]
        fate = (
            "was interpolated"
            if stays
            else "was left out" + " of every recording" * (len(members) > 1)
        )
        for member, span in bad:
            text = f"{member.name}: {span} {fate}."
            self._notes.append(
                Note(text, "bad_channel", file=member.name, interpolated=stays, **vars(span))
            )
        return stays

    def _agree_on_time(self, members: list[_Member]) -> None:
        first, options = members[0].finished, self.options
        for member in members:
            pair, other = f"{members[0].name} and {member.name}", member.finished
            if not np.isclose(first.sfreq or 0, other.sfreq or 0, rtol=1e-4, atol=0):
                rates = " and ".join(
                    f"{p.sfreq:g} Hz" if p.sfreq else "unknown" for p in (first, other)
                )
                lowest = min(m.finished.sfreq or 0 for m in members)
                fix = (
                    f"--resample {lowest:g}, or `resample: {lowest:g}` in a config"
                    if lowest
                    else "`sfreq`"
                )
                raise MismatchError(f"{pair} differ in rate: {rates}. Give {fix}.")
            if first.sfreq and abs(first.tmin - other.tmin) * first.sfreq > 0.999:
                raise MismatchError(
                    f"The trials of {pair} start at {first.tmin:g} and {other.tmin:g} s. "
                    "Give `tmin`."
                )
            if other.unit != first.unit and not {first.unit, other.unit} <= channels.VOLTS.keys():
                units = " and ".join(p.unit or "unknown" for p in (first, other))
                raise MismatchError(
                    f"{pair} differ in unit: {units}. Give `unit`, or read them apart."
                )
        examples = {member.finished.data.shape[2]: member for member in reversed(members)}
        shortest, longest = min(examples), max(examples)
        if shortest == longest:
            return
        # One span of time, cut at two rates, can differ by a sample once it is resampled.
        has_rates = len({member.part.layout.sfreq for member in members}) > 1
        unequal = options.unequal or ("crop" if has_rates and longest - shortest <= 2 else "error")
        if unequal == "error":
            lengths = (
                f"{n} ({place_of(m.part.rows, m.index[0])})" for n, m in sorted(examples.items())
            )
            raise MismatchError(
                f"The trials differ in length; in samples: {listed(lengths, 5)}. If no file "
                "is cut short, "
                "give `unequal: crop`, `pad` or `resample`, or the same `tmin` and `tmax` for all."
            )
        size = shortest if unequal == "crop" else longest
        self._notes.append(
            f"Trials of {shortest} to {longest} samples were brought to {size} ({unequal})."
        )
        self.layout = replace(self.layout, data=np.empty((0, len(self._keys), size)))

    def _windows_in(self, member: _Member) -> int:
        layout, seconds = member.part.layout, self.options.window
        return layout.data.shape[2] // round(seconds * (layout.sfreq or 1)) if seconds else 1

    def _pieces(self, members: list[_Member], size: int) -> Iterator[Piece]:
        """Of one input. Small parts share a piece."""
        given, options = members[0].given, for_one_file(self.options)
        shared = replace(self.layout, positions=None)  # Those are the first file's.
        held = 0 if given.contents else sum(member.part.n_values for member in members)
        size, total = max(size, held // MAX_OPENINGS), 0
        selections: list[Selection] = []
        for member in members:
            kept, layout = tuple(member.own[key] for key in self._keys), member.part.layout
            if not (options.channels and channels.is_average(options.reference)):
                references = channels.named_references(options, layout.ch_names, given.name)
                loaded = [name for name in layout.ch_names if name in kept or name in references]
                layout = preprocessing.pick(layout, loaded, given.name)
            layout = replace(_placed(layout), provenance=Provenance())
            bad = tuple(span for span in member.part.bad if span.channel in kept)
            rows = member.part.rows.iloc[member.index]
            growth = max(
                1, self.layout.data.shape[2] * self._windows_in(member) / layout.data.shape[2]
            )
            for some, n_values, whole in pieces_of(
                layout, rows, member.part.n_samples, options, size
            ):
                if selections and total + n_values > size:
                    yield Piece(given, tuple(selections), options, shared, _n_bytes(held, total))
                    selections, total = [], 0
                index = member.index[some]
                own = rows.iloc[some].reset_index(drop=True), tuple(member.labels[index])
                selections.append(Selection(member.number, layout, index, *own, kept, bad, whole))
                total += math.ceil(growth * n_values)
        yield Piece(given, tuple(selections), options, shared, _n_bytes(held, total))

    def _losses(self, read: Sequence[Trials]) -> Iterator[str]:
        """The pieces' notes. What a file lost for one reason is told once."""
        by_input = defaultdict(list)
        for piece, trials in zip(self.pieces, read, strict=True):
            by_input[piece.given.name].append(trials)
        for name, pieces in by_input.items():
            notes = as_notes(*(note for trials in pieces for note in trials.provenance.notes))
            drops = defaultdict(list)
            for note in of_kind(notes, "dropped"):
                drops[note.values["reason"]].append(note.values)
            n_left = sum(map(len, pieces))
            total = n_left + sum(each["count"] for own in drops.values() for each in own)
            yield from (note for note in notes if note.kind != "dropped")
            for reason, own in drops.items():
                places = [place for each in own for place in each["places"]]
                yield dropped_note(places, sum(each["count"] for each in own), total, reason)
            if not n_left and len(by_input) > 1:
                yield Note(
                    f"{name} has no trial left. The study goes on without it.",
                    "left_out",
                    files=[name],
                )


def for_one_file(options: ReadOptions) -> ReadOptions:
    """Without all that chooses or names other files, so that one more of those changes nothing."""
    somewhere = {
        "labels_file": options.labels_file and Path(),
        "events_file": options.events_file and (Path(),),
    }
    return options.model_copy(update=somewhere | {"subjects": None, "runs": None})


def check_events(classes: dict[str, tuple[str, ...]], known: Sequence[str]) -> None:
    for name in (name for names in classes.values() for name in names):
        if not any(class_of(event, {name: [name]}) for event in known):
            raise InputError(
                f"No file has an event or class '{name}'. They have: {listed(known, 30) or 'none'}."
            )


def _placed(layout: Trials) -> Trials:
    if layout.positions is None and layout.axis != "feature":
        return replace(layout, positions=channels.standard_positions(layout.ch_names))
    return layout


def _n_bytes(held: int, n_values: int) -> int:
    """An open file and its copy, and the copies that filters and features make of a piece."""
    return 8 * (2 * held + 6 * n_values)


def _twins(inputs: Sequence[Input], surveys: Sequence[Survey]) -> Iterator[Note]:
    by_content = defaultdict(list)
    for given, each in zip(inputs, surveys, strict=True):
        by_content[frozenset(each.checksums.values())].append(given.name)
    for content, names in by_content.items():
        if content and len(names) > 1:
            text = (
                f"{' and '.join(names[:5])} are the same file, so its trials count "
                f"{len(names)} times."
            )
            yield Note(f"{text} Keep one, unless that is meant.", "doubt", files=names)


def _with_succession(rows: pd.DataFrame, layout: Trials) -> pd.DataFrame:
    """Whether each trial starts by the end of the one before, in one unbroken recording."""
    follows = np.zeros(len(rows), bool)
    if "onset" in rows and layout.sfreq:
        steps = rows["onset"].astype(float).diff().to_numpy() * layout.sfreq
        keys = rows[
            [key for key in ("file", "subject", "session", "run", "_pauses") if key in rows]
        ]
        same = keys.groupby(list(keys), dropna=False).ngroup().diff().eq(0).to_numpy()
        follows = same & (steps > 0) & (steps < layout.data.shape[2] + 0.999)
    if "follows_previous" in rows:  # They have been read before, when the pauses were known.
        follows &= rows["follows_previous"].ne(False).to_numpy()
    return rows.drop(columns="_pauses", errors="ignore").assign(follows_previous=follows)


def _steps(options: ReadOptions) -> Iterator[str]:
    if mains := preprocessing.mains_of(options):
        text = " and ".join(f"{hz:g}" for hz in mains)
        yield Note(
            f"Notched at {text} Hz and {'their' if mains[1:] else 'its'} harmonics.",
            "notch",
            hz=list(mains),
        )
    if options.bandpass and any(options.bandpass):
        low, high = options.bandpass
        yield f"Filtered to keep {low or 0:g} Hz " + (f"to {high:g} Hz." if high else "and above.")
    if options.reference:
        yield f"Referenced to: {listed(options.reference)}."
    if options.resample:
        yield f"Resampled to {options.resample:g} Hz."
