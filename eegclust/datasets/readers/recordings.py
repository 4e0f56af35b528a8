"""Whatever MNE reads: continuous recordings, epochs and averages."""

import gzip
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.channels import channels_to_load, is_electrode
from eegclust.datasets.names import listed
from eegclust.datasets.readers.edf import Signal, check_header
from eegclust.datasets.readers.events import read_events
from eegclust.datasets.readers.text import decode
from eegclust.datasets.readers.variables import read_mat
from eegclust.datasets.recording import Recording, events_of_raw
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials, from_epochs, from_evokeds
from eegclust.datasets.validation import AGAIN, reading
from eegclust.support.errors import InputError

GDF_CUES = ("769", "770", "771", "772", "783")
_GDF_TRIAL_START, _GDF_REJECTED = "768", "1023"
_BRAINVISION_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_FIF_EDGE = 2**20
_LATE_MARKER = 100  # Samples by which a last marker may outrun the signal of a whole file.
Opener = Callable[..., mne.io.BaseRaw]


def read_with_mne(source: Source, options: ReadOptions) -> Iterator[Trials | Recording]:
    path, ending = source.use(), source.path.name.lower().removesuffix(".gz").rpartition(".")[2]
    with reading(source.name, "a recording") as notes:
        kind = (
            mne.what(path) if ending == "fif" else _eeglab_kind(source) if ending == "set" else ""
        )
        if kind == "epochs":
            trials = _read_epochs(source, options)
        elif kind == "evoked":
            averages = [e for e in mne.read_evokeds(path, proj=False) if e.kind == "average"]
            trials = from_evokeds(averages, options, source.name)
    if kind in ("epochs", "evoked"):
        yield trials._noting(*notes)
    else:
        yield open_recording(source, options)


def _read_epochs(source: Source, options: ReadOptions) -> Trials:
    if source.path.suffix.lower() == ".set":  # Its events count samples in the epochs, not in time.
        trials = from_epochs(mne.read_epochs_eeglab(source.path), options, source.name)
        return replace(trials, metadata=pd.DataFrame())
    part: Path | None = source.path
    while part and (part := next_part(part)):
        _sibling(source, part.name).use()
    return from_epochs(mne.read_epochs(source.path, proj=False), options, source.name)


def next_part(path: Path) -> Path | None:
    """The file in which a split FIF goes on. This one names it, at its start or end."""
    if not (match := re.fullmatch(r"((.*?)(?:-(\d+))?)(\.fif(?:\.gz)?)", path.name, re.I)):
        return None
    stem, base, number, ending = match.groups()
    counted = re.sub(r"(?<=split-)\d+", lambda n: f"{int(n[0]) + 1:0{len(n[0])}}", path.name)
    names = {counted, f"{base}-{int(number or 0) + 1}{ending}", f"{stem}-1{ending}"} - {path.name}
    for name in sorted(name for name in names if path.with_name(name).is_file()):
        opener = gzip.open if path.suffix == ".gz" else open
        with reading(path.name, "a recording"), opener(path, "rb") as file:
            edges = file.read(_FIF_EDGE)
            file.seek(max(0, file.seek(0, os.SEEK_END) - _FIF_EDGE))
            edges += file.read()
        spellings = (re.escape(name.encode(code, "replace")) for code in ("latin-1", "utf-8"))
        if re.search(rb"(?<![\w-])(%b)" % b"|".join(spellings), edges):
            return path.with_name(name)
    return None


def read_annotations(source: Source, options: ReadOptions) -> Iterator[Recording]:
    """A file such as a hypnogram, which can be inspected or given as an `events_file`."""
    check_header(source.use(), source.name)
    yield Recording.from_array(np.empty((0, 1)), None, (), read_events(source))


def open_recording(source: Source, options: ReadOptions, opener: Opener | None = None) -> Recording:
    """Open a continuous file without loading its signal. `opener` takes MNE's reader options."""
    opener = opener or partial(mne.io.read_raw, source.path)
    ending = source.use().suffix.lower()
    with reading(source.name, "a recording") as notes:
        if ending in (".edf", ".bdf", ".gdf"):
            recording = _open_edf(source, options, opener)
        else:
            if ending in (".vhdr", ".ahdr"):
                _check_brainvision(source)
            raw = opener()
            recording = Recording(raw, events_of_raw(raw))
            for file in filter(None, raw.filenames):
                if file.resolve() != source.path.resolve():
                    _sibling(source, file.name).use()
    return replace(recording, notes=(*recording.notes, *notes))


def _open_edf(source: Source, options: ReadOptions, opener: Opener) -> Recording:
    signals, is_gdf = check_header(source.path, source.name), source.path.suffix.lower() == ".gdf"
    try:
        raw = opener()
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        opener = partial(opener, encoding="latin1")
        raw = opener()
    events = _with_gdf_flags(events_of_raw(raw)) if is_gdf else events_of_raw(raw)
    header = dict(zip(raw.ch_names, signals, strict=False))
    kept, notes = _of_one_kind(channels_to_load(raw.info, options, source.name), header, options)
    mixed = len({signal.samples_per_record for signal in signals}) > 1
    if mixed and not is_gdf:
        # MNE resamples every channel that it opens to the highest rate among them.
        others = [name for name in raw.ch_names if name not in kept]
        raw = opener(exclude=others, exclude_after_unique=True)
    elif notes:
        raw.pick(kept)
    if mixed:
        notes.append(f"The file has several rates; it is read at {raw.info['sfreq']:g} Hz.")
    if len({header[name].unit if not header[name].in_volts else "V" for name in kept}) > 1:
        notes.append(
            f"The channels differ in unit: {listed({header[n].unit or '?' for n in kept})}."
        )
    units = {header[name].unit.strip("()").casefold() for name in kept}
    unit = "µV" if units <= {"uv", "µv", "microv", "âµv"} else "mV" if units == {"mv"} else ""
    in_volts = all(header[name].in_volts for name in kept)
    return Recording(raw, events, "V" if in_volts else unit, notes=tuple(notes))


def _of_one_kind(
    names: list[str], header: dict[str, Signal], options: ReadOptions
) -> tuple[list[str], list[str]]:
    """EDF has no channel types. Unless told, take for EEG those of the commonest rate and unit."""
    kinds = {n: (header[n].in_volts, header[n].samples_per_record) for n in names}
    counts = Counter(kinds.values())
    of_eeg = Counter(kinds[n] for n in names if is_electrode(n) or n.upper().startswith("EEG"))
    usual = max(counts, key=lambda kind: (of_eeg[kind], counts[kind], kind[0]))
    odd = [] if options.channels else [name for name in names if kinds[name] != usual]
    odd = [name for name in odd if name not in (options.reference or ())]
    note = f"Left out channels of another rate or unit than most: {listed(odd)}."
    return [name for name in names if name not in odd], [note] * bool(odd)


def _with_gdf_flags(events: pd.DataFrame) -> pd.DataFrame:
    """Code 1023 marks the start of a rejected trial. Flag every event of that trial."""
    onsets, names = events["onset"].to_numpy(), events["name"].to_numpy()
    if _GDF_REJECTED not in names:
        return events
    if _GDF_TRIAL_START in names:
        trial = np.searchsorted(onsets[names == _GDF_TRIAL_START], onsets, "right")
    else:
        trial = np.searchsorted(onsets[np.isin(names, GDF_CUES)], onsets)
    return events.assign(artefact=np.isin(trial, trial[names == _GDF_REJECTED]))


def _sibling(source: Source, name: str) -> Source:
    folder = source.name.rpartition("/")[0]
    return replace(source, path=source.path.with_name(name), name=f"{folder}/{name}".lstrip("/"))


def _companion(source: Source, stated: str) -> Source:
    name = re.split(r"[\\/]", stated.strip())[-1].replace("$b", source.path.stem)
    if name not in ("", ".", "..") and (companion := _sibling(source, name)).path.is_file():
        return companion
    ending = name.rpartition(".")[2]
    others = [
        path.name for path in source.path.parent.iterdir() if path.name.endswith(f".{ending}")
    ]
    raise InputError(
        f"{source.name} needs its companion file '{name}' in the same folder. "
        + (f"If that is now {listed(others, 3)}, rename it back." if others else "Copy it there.")
    )


def _check_brainvision(source: Source) -> None:
    entries = re.findall(r"^(\w+)=(.*?)\s*$", decode(source.path.read_bytes()), re.MULTILINE)
    header = {key.casefold(): value for key, value in entries}
    markers = _companion(source, header["markerfile"]).use() if header.get("markerfile") else None
    data = _companion(source, header["datafile"])
    if header.get("dataformat", "").upper() != "BINARY" or source.path.suffix.lower() == ".ahdr":
        return
    frame = int(header["numberofchannels"]) * _BRAINVISION_BYTES[header["binaryformat"].upper()]
    size = data.use().stat().st_size
    # The header seldom tells the length, but markers well past the end do.
    marked = (
        re.findall(r"^Mk\d+=[^,]*,[^,]*,(\d+)", decode(markers.read_bytes()), re.M)
        if markers
        else []
    )
    needed = max([int(header.get("datapoints", 0)), *(int(n) - _LATE_MARKER for n in marked)])
    if size % frame or size < frame * needed:
        raise InputError(
            f"{data.name} is cut short: {size} bytes do not fit {source.name}. {AGAIN}"
        )


def _eeglab_kind(source: Source) -> str:
    fields = read_mat(source)
    fields = fields.get("EEG", fields)
    if isinstance(fields["data"], str):
        # MNE takes the .fdt with the .set's own name where the stated one is gone.
        own = source.path.with_suffix(".fdt")
        stated = source.path.with_name(re.split(r"[\\/]", fields["data"])[-1])
        data = _companion(
            source, own.name if own.is_file() and not stated.is_file() else stated.name
        )
        expected = 4 * int(fields["nbchan"]) * int(fields["pnts"]) * int(fields["trials"])
        if (size := data.use().stat().st_size) != expected:
            raise InputError(
                f"{data.name} is cut short or belongs to another file: it has {size} bytes, and "
                f"{source.name} says {expected}. {AGAIN}"
            )
    return "epochs" if fields["trials"] > 1 else "raw"
