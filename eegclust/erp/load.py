"""From a config's entry, or from what a Python caller holds, to `Erps`."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegclust.config.dataset import DatasetSettings, ReadOptions
from eegclust.datasets.assembly import Part, assemble
from eegclust.datasets.catalogue.downloads import fetch, find_files
from eegclust.datasets.catalogue.entries import find_entry
from eegclust.datasets.files import parts_of
from eegclust.datasets.load import check_dataset, load_dataset
from eegclust.datasets.names import class_of, listed
from eegclust.datasets.readers.registry import READERS
from eegclust.datasets.readers.selection import choose
from eegclust.datasets.readers.variables import read_mat
from eegclust.datasets.recording import Recording
from eegclust.datasets.sources import FileSet, Source, open_files
from eegclust.datasets.trials import Trials, from_epochs
from eegclust.erp.arrays import (
    AUTHORS_SET,
    AXES,
    CHANLOCS,
    array_trials,
    condition_names,
    read_averages,
    time_axis,
)
from eegclust.erp.design import groups_of
from eegclust.erp.erps import Erps, averaged, collect, from_evoked
from eegclust.erp.settings import Component, ErpDataset
from eegclust.erp.simulate import simulate_erps, stand_in
from eegclust.support.errors import InputError, MissingDataError
from eegclust.support.notes import log_notes

AUTHORS_SUBJECTS = 5
logger = logging.getLogger(__name__)
Conditions = Sequence[str] | None


def load_erps(
    settings: ErpDataset,
    conditions: Conditions = None,
    components: Sequence[Component] = (),
    *,
    simulated: bool = False,
) -> Erps:
    """The averages of a config's entry. A `simulated` stand-in has these `components` planted."""
    check_dataset(settings)
    entry = None if settings.path else find_entry(settings.name)
    if entry and entry.name != AUTHORS_SET:
        plain = DatasetSettings(**_given(settings, DatasetSettings))
        trials = averaged(
            load_dataset(plain, simulated=simulated), entry.name, settings.group_column
        )
        return _with_groups(collect([trials], conditions, unequal=settings.unequal), settings)
    if entry and simulated:
        return simulate_erps(AUTHORS_SUBJECTS, conditions=conditions or tuple(entry.classes))
    try:
        paths = (find_files(entry) or fetch(entry)) if entry else settings.path
        erps = _with_groups(_from_files(paths or (), settings, conditions), settings)
    except MissingDataError:
        if not simulated:
            raise
        return stand_in(components, conditions)
    return stand_in(components, conditions, like=erps) if simulated else erps


def _given(settings: ErpDataset, model: type[ReadOptions]) -> dict:
    keys = settings.model_fields_set & model.model_fields.keys()
    if not {"subjects", "conditions"}.isdisjoint(settings.axes or ()):
        keys.discard("axes")
    return {key: getattr(settings, key) for key in keys}


def _with_groups(erps: Erps, settings: ErpDataset) -> Erps:
    for note in erps.provenance.notes:
        changes_data = note.startswith(("Left out of every", "Subject"))
        logger.log(logging.WARNING if changes_data else logging.DEBUG, "%s", note)
    if settings.participants is None:
        return erps
    groups, notes = groups_of(erps.subjects, settings.participants, settings.group_column)
    log_notes(notes)
    provenance = replace(erps.provenance, notes=(*erps.provenance.notes, *notes))
    return replace(erps, groups=groups, provenance=provenance)


def _from_files(paths: Sequence[Path], settings: ErpDataset, conditions: Conditions) -> Erps:
    """Each file is averaged before the next is read, so that only one is ever in memory."""
    options = ReadOptions.model_validate(_given(settings, ReadOptions) | {"subjects": None})
    side_files = {path.resolve() for path in (settings.participants, settings.chanlocs) if path}
    with open_files(paths) as file_set:
        sources = [
            source
            for source in file_set.sources
            if source.path.resolve() not in side_files and source.path.name.casefold() != CHANLOCS
        ]
        chosen, notes = choose(sources, options)
        options = options.with_defaults(**READERS[chosen[0][0]].defaults)
        arrays = {
            source.name: trials
            for reader, source in chosen
            if reader == "array"
            and (trials := read_averages(source, settings, conditions, len(chosen) > 1))
        }
        others = [(reader, source) for reader, source in chosen if source.name not in arrays]
        by_name = {source.name: source for _, source in chosen}
        parts = (_as_cut(part, by_name[part.name], options) for part in parts_of(others, options))
        stored = (Part(trials, name) for name, trials in arrays.items())
        means = [
            averaged(trials, "The data", settings.group_column)
            for trials in _assembled(chain(stored, parts), options, conditions, file_set)
        ]
        erps = collect(
            means, conditions, settings.subject_pattern, settings.subjects, settings.unequal
        )
        source, checksums = listed(by_name, 3), dict(file_set.checksums)
    provenance = replace(erps.provenance, source=source, checksums=checksums)
    return replace(erps, provenance=provenance).noting(*notes)


def _as_cut(part: Part, source: Source, options: ReadOptions) -> Part:
    """An EEGLAB set of one epoch looks continuous. If it starts before 0, it is an average."""
    content = part.content
    if isinstance(content, Trials) or content.trial_length:
        return part
    if source.path.suffix.lower() == ".set":
        fields = read_mat(source)
        if (tmin := fields.get("EEG", fields)["xmin"]) < 0:
            epoch = mne.EpochsArray(
                content.raw.get_data()[None], content.raw.info, tmin=tmin, verbose="error"
            )
            return replace(part, content=from_epochs(epoch, options, part.name)._labelled([""]))
    if options.tmax is None:
        raise InputError(
            f"{part.name} is a continuous recording. Give the epoch's `tmin` and `tmax` in "
            "seconds: --tmin -0.2 --tmax 0.8"
        )
    return part


def _assembled(
    parts: Iterator[Part], options: ReadOptions, conditions: Conditions, file_set: FileSet
) -> Iterator[Trials]:
    if options.labels_file:  # One file labels the trials of all.
        yield assemble(parts, options, file_set=file_set)
        return
    for name, of_file in groupby(parts, lambda part: part.name):
        pieces, own = list(of_file), options
        recordings = [part.content for part in pieces if isinstance(part.content, Recording)]
        if conditions and recordings:
            events = {event for recording in recordings for event in recording.events["name"]}
            held = [c for c in conditions if any(class_of(event, {c: [c]}) for event in events)]
            own = options.with_defaults(events={c: (c,) for c in held or conditions})
        try:
            yield assemble(pieces, own)
        except InputError as error:
            raise type(error)(str(error) if name in str(error) else f"{name}: {error}") from error


def as_erps(
    X: Any, conditions: Sequence[str] | None, times: Any = None, ch_names: Sequence[str] = ()
) -> Erps:
    """See `ERPConsensus.fit` for the forms of X."""
    if isinstance(X, np.ndarray):
        if X.ndim == 4 and len(np.atleast_1d(times)) != X.shape[2]:
            raise InputError(
                f"X has {X.shape[2]} samples on its third axis. Give their `times` in ms."
            )
        names = {"conditions": conditions, "channels": ch_names}
        X = array_trials(X, AXES, names, "X", **time_axis(times, "X"))
    if isinstance(X, Trials):
        return collect([averaged(X, "X")], conditions)
    parts = []
    for subject, condition, item in _items(X, conditions):
        where = f"subject {subject + 1}"
        if isinstance(item, mne.Evoked):
            trials = from_evoked(item, where)
        elif isinstance(item, mne.BaseEpochs):
            trials = Trials.from_epochs(item)
        else:
            raise InputError(
                f"X holds a {type(item).__name__}. Give a list of mne.Evoked for each subject, or "
                "an array of (subjects, conditions, times, channels)."
            )
        trials = replace(trials, metadata=trials.metadata.assign(file=where, subject=subject + 1))
        labelled = trials if condition is None else trials._labelled([condition] * len(trials))
        parts.append(averaged(labelled, where))
    if not parts:
        raise InputError("X is empty. Give a list of mne.Evoked for each subject.")
    return collect(parts, conditions)


def _listed(items: Any) -> Sequence[Any]:
    return items if isinstance(items, list | tuple) else [items]


def _items(X: Any, conditions: Sequence[str] | None) -> Iterator[tuple[int, str | None, Any]]:
    """Each object with its subject, and with its condition where a key or its place gives that."""
    if isinstance(X, Mapping):
        for condition, items in X.items():
            yield from ((subject, condition, item) for subject, item in enumerate(_listed(items)))
        return
    seen: Counter[str] = Counter()
    for subject, entry in enumerate(_listed(X)):
        if isinstance(entry, mne.Evoked):
            yield seen[entry.comment], None, entry
            seen[entry.comment] += 1
        elif isinstance(entry, Mapping):
            yield from ((subject, condition, item) for condition, item in entry.items())
        else:
            items = _listed(entry)
            unnamed = all(isinstance(item, mne.Evoked) and not item.comment for item in items)
            names = condition_names(conditions, len(items)) if unnamed else [None] * len(items)
            yield from ((subject, name, item) for name, item in zip(names, items, strict=True))
