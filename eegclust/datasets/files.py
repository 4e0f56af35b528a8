"""Reading files, folders, archives and globs into `Trials`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.assembly import Part, assemble
from eegclust.datasets.catalogue.entries import Entry, entry_named
from eegclust.datasets.competitions.papers import paper_entry
from eegclust.datasets.names import listed
from eegclust.datasets.readers.events import with_events
from eegclust.datasets.readers.labels import chooses_labels
from eegclust.datasets.readers.registry import READERS
from eegclust.datasets.readers.selection import Chosen, choose
from eegclust.datasets.recording import Recording
from eegclust.datasets.sources import FileSet, Source, matches, open_files
from eegclust.datasets.trials import Trials
from eegclust.support.errors import InputError


def read_files(paths: Sequence[Path], options: ReadOptions) -> Trials:
    with open_files(paths) as file_set:
        return read_file_set(file_set, options)


def read_file_set(file_set: FileSet, options: ReadOptions) -> Trials:
    chosen, notes = choose(file_set.sources, options)
    reader, first = chosen[0]
    options = options.with_defaults(**READERS[reader].defaults)
    entry = _entry_of(reader, first)
    order = tuple(entry.classes) if entry else ()
    trials = assemble(parts_of(chosen, options), options, order, file_set)
    provenance = replace(
        trials.provenance,
        source=listed((source.name for _, source in chosen), 3),
        format=", ".join(dict.fromkeys(format_of(*item) for item in chosen)),
        checksums=dict(file_set.checksums),
        citation=entry.citation if entry else "",
    )
    return replace(trials, provenance=provenance)._noting(*notes)


def parts_of(chosen: Chosen, options: ReadOptions) -> Iterator[Part]:
    """What each file holds, read when its turn comes."""
    tables = [path for pattern in options.events_file or () for path in matches(pattern)]
    if tables and len(tables) != len(chosen):
        raise InputError(
            f"`events_file` names {len(tables)} file(s) for {len(chosen)} recording(s). "
            "Give one for each, in the same order."
        )
    if options.labels_file and chooses_labels(
        chosen[0][1].file_set.single(options.labels_file), options.label_column
    ):
        options = options.model_copy(update={"label_column": None})
    for index, (reader, source) in enumerate(chosen):
        ids = {key: value for key, value in source.ids.items() if key != "piece"}
        for content in READERS[reader].read(source, options):
            if tables:
                content = _with_events(content, source.file_set.single(tables[index]), source.name)
            if source.folder_class and isinstance(content, Trials) and content.labels is None:
                content = content._labelled([source.folder_class] * len(content))
                content = content._noting("Each file's class is the name of its folder.")
            yield Part(content, source.name, ids)


def format_of(reader: str, source: Source) -> str:
    ending = source.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    return ending if reader in ("mne", "array") else reader


def _entry_of(reader: str, source: Source) -> Entry | None:
    return paper_entry(source.path) if reader == "dai_2022" else entry_named(reader)


def _with_events(content: Trials | Recording, table: Source, name: str) -> Recording:
    if isinstance(content, Trials):
        raise InputError(
            f"{name} is already cut into trials. For their classes, give `labels_file`."
        )
    return with_events(content, table, name)
