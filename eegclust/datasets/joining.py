"""Joining the trials of several files, once they agree in channels, rate and length."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegclust.datasets.channels import VOLTS, find_channels
from eegclust.datasets.names import listed
from eegclust.datasets.preprocessing import stretched
from eegclust.datasets.trials import Trials
from eegclust.datasets.validation import check_array_size
from eegclust.support.errors import InputError


class MismatchError(InputError):
    """Files that can each be read do not belong in one data set."""


def join(parts: Sequence[Trials], unequal: str, order: tuple[str, ...] = ()) -> Trials:
    """All trials of `parts`, none of them empty, with the classes of `order` first."""
    first = parts[0]
    parts = _same_length([_like(first, part) for part in parts], unequal)
    notes = [note for part in parts for note in part.provenance.notes]
    metadata = pd.concat([part.metadata for part in parts], ignore_index=True)
    if "artefact" in metadata:
        metadata["artefact"] = metadata["artefact"].eq(True)
    data = parts[0].data if len(parts) == 1 else np.concatenate([part.data for part in parts])
    joined = replace(first, data=np.ascontiguousarray(data), labels=None, metadata=metadata)
    if not order and len({part.classes for part in parts if part.classes}) == 1:
        order = next(part.classes for part in parts if part.classes)
    labels = np.concatenate([part.label_names for part in parts])
    return joined._labelled(labels, order)._noting(*notes)


def _file(part: Trials) -> str:
    return str(part.metadata["file"].iloc[0])


def _like(first: Trials, part: Trials) -> Trials:
    """`part` with the channel order and unit of `first`."""
    pair = f"{_file(first)} and {_file(part)}"
    if part.ch_names != first.ch_names:
        mine, theirs = ({name.casefold() for name in p.ch_names} for p in (first, part))
        if mine != theirs or len(part.ch_names) != len(first.ch_names):
            odd = [n for n in first.ch_names + part.ch_names if n.casefold() in mine ^ theirs]
            raise MismatchError(
                f"{pair} have different channels: only one has {listed(odd)}. "
                "Give the `channels` that all files share, or read them apart."
            )
        part = replace(part, data=part.data[:, find_channels(first.ch_names, part.ch_names, pair)])
    if not np.isclose(first.sfreq or 0, part.sfreq or 0, rtol=1e-4, atol=0):
        rates = " and ".join(f"{p.sfreq:g} Hz" if p.sfreq else "unknown" for p in (first, part))
        raise MismatchError(f"{pair} differ in rate: {rates}. Give `resample`, or `sfreq`.")
    if first.sfreq and abs(first.tmin - part.tmin) * first.sfreq > 0.999:
        raise MismatchError(
            f"The trials of {pair} start at {first.tmin:g} and {part.tmin:g} s. Give `tmin`."
        )
    if part.unit == first.unit:
        return part
    if part.unit not in VOLTS or first.unit not in VOLTS:
        units = " and ".join(p.unit or "unknown" for p in (first, part))
        raise MismatchError(f"{pair} differ in unit: {units}. Give `unit`, or read them apart.")
    return replace(part, data=part.data * (VOLTS[part.unit] / VOLTS[first.unit]))


def _same_length(parts: list[Trials], unequal: str) -> list[Trials]:
    examples = {part.data.shape[2]: part for part in reversed(parts)}
    if len(examples) == 1:
        return parts
    lengths = listed((f"{n} ({part._place(0)})" for n, part in sorted(examples.items())), 5)
    if unequal == "error":
        raise MismatchError(
            f"The trials differ in length; in samples: {lengths}. If no file is cut short, give "
            "`unequal: crop`, `pad` or `resample`, or the same `tmin` and `tmax` for all."
        )
    size = min(examples) if unequal == "crop" else max(examples)
    check_array_size("The trials", (sum(map(len, parts)), len(parts[0].ch_names), size))

    def fitted(part: Trials) -> Trials:
        if unequal == "resample":
            return stretched(part, size, _file(part))
        padding = ((0, 0), (0, 0), (0, max(0, size - part.data.shape[2])))
        return replace(part, data=np.pad(part.data[..., :size], padding, mode="edge"))

    note = (
        f"Trials of {min(examples)} to {max(examples)} samples were brought to {size} ({unequal})."
    )
    return [fitted(part)._noting(note) for part in parts]
