"""From a config's entry, a name, a path or an object in memory to `Trials`."""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegclust.config.base import Named
from eegclust.config.dataset import DatasetSettings, ReadOptions
from eegclust.config.source import ConfigSource
from eegclust.datasets.assembly import Part, assemble
from eegclust.datasets.catalogue.downloads import (
    fetch,
    find_files,
    has_checksum,
    is_at_hand,
    missing,
)
from eegclust.datasets.catalogue.entries import Entry, find_entry
from eegclust.datasets.catalogue.stand_ins import outline_of_entry, outline_of_options, stand_in
from eegclust.datasets.files import read_files
from eegclust.datasets.joining import join
from eegclust.datasets.preprocessing import stretched
from eegclust.datasets.readers.arrays import from_variables
from eegclust.datasets.readers.registry import READERS
from eegclust.datasets.recording import Recording, events_of_raw
from eegclust.datasets.trials import Trials, from_epochs
from eegclust.datasets.validation import impostor
from eegclust.support.errors import InputError, MissingDataError, look_up

logger = logging.getLogger(__name__)


def read_trials(source: Any, **options: Any) -> Trials:
    """Read trials from files, a named data set, or an object in memory.

    Parameters
    ----------
    source : str, path, list of paths, mne.Epochs, mne.io.Raw, array or Trials
        A name from `eegclust data list`; files, folders, ZIP archives or globs; or an array of
        shape (n_trials, n_channels, n_times) or (n_trials, n_times). An object is never changed.
    **options
        The keys of a config's data set, such as `events`, `tmin`, `tmax` (s), `channels` and
        `bandpass` (Hz). With none, nothing is filtered.

    Returns
    -------
    Trials
        In file order. `provenance.notes` says what was assumed and which trials were dropped.

    Examples
    --------
    >>> read_trials("S001R*.edf", events=["T1", "T2"], tmin=0.5, tmax=3.5)  # doctest: +SKIP
    """
    if isinstance(source, mne.BaseEpochs | mne.io.BaseRaw | np.ndarray | Trials):
        given = ConfigSource(options, "read_trials").validate(ReadOptions)
        return _reported(_from_memory(source, given))
    return load_dataset(settings_for(source, **options))


def settings_for(source: Any, **options: Any) -> DatasetSettings:
    """The config entry for a name, a path or several paths. A file comes before a name."""
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources or not all(isinstance(one, str | os.PathLike) for one in sources):
        raise InputError("Give a data set's name, paths, MNE epochs or raw data, or a NumPy array.")
    first = os.fspath(sources[0])
    is_word = (
        len(sources) == 1 and isinstance(sources[0], str) and first.replace("-", "_").isidentifier()
    )
    is_name = is_word and not os.path.lexists(first)
    place = {"name": first} if is_name else {"path": [os.fspath(one) for one in sources]}
    return ConfigSource(place | options, first).validate(DatasetSettings)


def check_dataset(settings: DatasetSettings) -> None:
    """Refuse what can be seen to be wrong without reading a file."""
    if not settings.path:
        find_entry(settings.name)
    if settings.format:
        look_up(READERS, settings.format, "format")


def default_features(settings: DatasetSettings) -> tuple[Named, ...] | None:
    """The feature steps that the catalogue gives for this set."""
    return None if settings.path else find_entry(settings.name).features


def load_dataset(settings: DatasetSettings, *, simulated: bool = False) -> Trials:
    """The trials of a config's entry. Raises MissingDataError if they are not at hand."""
    check_dataset(settings)
    if simulated:
        return _simulated(settings)
    if settings.path:
        return _reported(read_files(settings.path, settings))
    return _reported(load_named(find_entry(settings.name), settings))


def _simulated(settings: DatasetSettings) -> Trials:
    if settings.path:
        try:
            return stand_in(read_files(settings.path, settings), settings.name)
        except MissingDataError:
            return stand_in(outline_of_options(settings), settings.name)
    entry = find_entry(settings.name)
    outline = outline_of_entry(entry, settings)
    # The outline has taken these into account, or has nothing to which they could apply.
    spent = dict.fromkeys(("subjects", "runs", "split", "events", "tmin", "tmax"))
    return assemble(
        [Part(stand_in(outline, entry.name), entry.name)], settings.model_copy(update=spent)
    )


def _from_memory(source: Any, options: ReadOptions) -> Trials:
    name = f"the {type(source).__name__}"
    if isinstance(source, np.ndarray):
        plain = {2: ("trials", "times"), 3: ("trials", "channels", "times")}.get(source.ndim)
        layout = (
            options if options.rows or options.label_column else options.with_defaults(axes=plain)
        )
        contents = list(from_variables({"data": source}, layout, name))
    elif isinstance(source, mne.io.BaseRaw):
        contents = [Recording(source, events_of_raw(source))]
    else:
        contents = [source if isinstance(source, Trials) else from_epochs(source, options)]
    if options.events_file:
        raise InputError(
            "`events_file` goes with files. Set the annotations of your object instead."
        )
    trials = assemble([Part(content, name) for content in contents], options)
    return replace(trials, provenance=replace(trials.provenance, source=name))


def _reported(trials: Trials) -> Trials:
    for note in trials.provenance.notes:
        is_loss = note.startswith(("Dropped", "Passed over", "Interpolated"))
        logger.log(logging.WARNING if is_loss else logging.DEBUG, "%s", note)
    return trials


def load_named(entry: Entry, options: ReadOptions) -> Trials:
    if entry.reader is None and not entry.recipe:
        raise InputError(f"{entry.name} holds averages, not trials. It is read by `eegclust erp`.")
    paths = find_files(entry)
    if not paths and entry.recipe and (not entry.files or is_at_hand(entry)):
        try:
            return _built(entry, options)
        except MissingDataError:  # Say, the official files of another subject.
            if not entry.files:
                raise
    paths = paths or fetch(entry)
    trials = read_files(paths, options.with_defaults(format=entry.reader))
    trials = replace(trials, provenance=replace(trials.provenance, source=entry.name))
    for path in _altered_files(entry, paths):
        note = f"{path.name} differs from the published file, so results may differ too."
        logger.warning("%s Remove it and run `eegclust data fetch %s`.", note, entry.name)
        trials = trials._noting(note)
    return trials


def verify_named(entry: Entry) -> str:
    """What was checked. Raises if the set is missing or damaged, and never downloads."""
    if not is_at_hand(entry):
        raise missing(entry, f"Try `eegclust data fetch {entry.name}`.")
    paths = find_files(entry)
    for path in _altered_files(entry, paths):
        what = impostor(path) or "cut short or altered: its checksum is not the published one"
        raise InputError(f"{path} is {what}. Remove it and run `eegclust data fetch {entry.name}`.")
    if paths and entry.files:
        return "matches its checksum"
    return f"reads as {len(load_named(entry, ReadOptions()))} trials; no checksum is published"


def _altered_files(entry: Entry, paths: list[Path]) -> list[Path]:
    known = [path for path in paths if path.name in entry.files]
    return [path for path in known if not has_checksum(path, entry.files[path.name])]


def _built(entry: Entry, options: ReadOptions) -> Trials:
    """The parts of the recipe at the set's length, sorted by class as in the papers' files."""
    parts = [load_named(find_entry(part.name), part) for part in entry.recipe]
    checksums = {name: value for part in parts for name, value in part.provenance.checksums.items()}
    if len(parts) > 1:
        parts = [stretched(part, entry.n_times, entry.name) for part in parts]
    whole = join(parts, "error", tuple(entry.classes))
    whole = whole.take(np.argsort(np.asarray(whole.labels), kind="stable"))
    note = f"Built from {' and '.join(part.name for part in entry.recipe)}"
    note += ", as the paper's own file is not at hand." if entry.files else "."
    trials = assemble([Part(whole, entry.name)], options, tuple(entry.classes))
    provenance = replace(
        trials.provenance, source=entry.name, checksums=checksums, citation=entry.citation
    )
    return replace(trials, provenance=provenance)._noting(note)
