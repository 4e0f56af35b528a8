"""The formats of the UEA and UCR archives: `.ts` and ARFF."""

import io
from collections.abc import Iterator

import numpy as np

from eegclust.config.dataset import ReadOptions
from eegclust.datasets.names import label_text, listed
from eegclust.datasets.readers.text import read_lines
from eegclust.datasets.sources import Source
from eegclust.datasets.trials import Trials
from eegclust.datasets.validation import reading
from eegclust.support.errors import InputError

_MISCUT = (
    "The UEA copy of FingerMovements is cut wrongly: its dimensions overlap and mix channels. "
    "Use the set bci_ii_iv instead."
)


def read_ts(source: Source, options: ReadOptions) -> Iterator[Trials]:
    """After `@data`, a trial per line: commas between samples, colons between channels."""
    lines = [(n, line.strip()) for n, line in enumerate(read_lines(source.use(), source.name), 1)]
    lines = [(n, line) for n, line in lines if line and line[0] not in "#%"]
    start = next((i for i, (_, line) in enumerate(lines) if line.casefold() == "@data"), len(lines))
    tags = {line.split()[0].casefold(): line.split()[1:] for _, line in lines[:start]}
    flags = {tag: "".join(words[:1]).casefold() for tag, words in tags.items()}
    if start >= len(lines) - 1:
        raise InputError(f"{source.name} has no trials after a line `@data`. Is it cut short?")
    if flags.get("@timestamps") == "true":
        raise InputError(f"{source.name} has time stamps. Resample it evenly and save it without.")
    labelled = "true" in (flags.get("@classlabel"), flags.get("@targetlabel"))
    classes = {
        label_text(word).casefold(): label_text(word) for word in tags.get("@classlabel", [])[1:]
    }
    notes = [_MISCUT] * (flags.get("@problemname") == "fingermovements")
    for number, line in lines[start + 1 :]:
        where, fields = f"{source.name}, line {number}", line.split(":")
        label = label_text(fields.pop()).casefold() if labelled else ""
        if classes and label not in classes:
            raise InputError(
                f"{where} does not end in one of the classes {listed(classes.values())}. "
                "Is the file cut short?"
            )
        data = _ts_trial(fields, flags, where)
        yield Trials.from_arrays(data[None], [classes.get(label, "")])._noting(*notes)


def _ts_trial(fields: list[str], flags: dict[str, str], where: str) -> np.ndarray:
    try:
        rows = [
            list(map(float, text.replace("?", "nan").replace("_", "x").split(",")))
            for text in fields
        ]
    except ValueError as error:
        raise InputError(f"{where}: {str(error)[:100]}. Correct the value.") from error
    lengths = sorted({len(row) for row in rows})
    if len(lengths) != 1:
        raise InputError(
            f"{where}: its channels have {lengths or 0} samples. They must be equally long."
        )
    stated = {"@dimensions": len(rows)} | (
        {"@serieslength": lengths[0]} if flags.get("@equallength") == "true" else {}
    )
    for tag, found in stated.items():
        if flags.get(tag, str(found)) != str(found):
            raise InputError(
                f"{where} has {found} where {tag} says {flags[tag]}. The file is damaged."
            )
    return np.array(rows)


def read_arff(source: Source, options: ReadOptions) -> Iterator[Trials]:
    """Numeric attributes are one channel; a relational attribute holds a row per channel."""
    from scipy.io import arff

    text = "\n".join(line.strip() for line in read_lines(source.use(), source.name))
    with reading(source.name, "ARFF"):
        rows, about = arff.loadarff(io.StringIO(text))
        kinds = dict(zip(about.names(), about.types(), strict=True))
        nominal = [name for name, kind in kinds.items() if kind == "nominal"]
        choices = {"first": about.names()[0], "last": about.names()[-1], "none": None}
        label = options.label_column or (nominal[-1] if nominal else "none")
        if label not in kinds and label not in choices:
            raise InputError(f"{source.name} has no attribute '{label}'. It has: {listed(kinds)}.")
        column = label if label in kinds else choices[label]
        nested = [name for name, kind in kinds.items() if kind == "relational"]
        numeric = [name for name, kind in kinds.items() if kind == "numeric" and name != column]
        if nested:
            data = np.array([trial.tolist() for trial in rows[nested[0]]], dtype=float)
        else:
            data = np.array(rows[numeric].tolist()).reshape(len(rows), options.n_channels or 1, -1)
    labels = [label_text(value).strip("?") for value in rows[column]] if column else None
    yield Trials.from_arrays(data, labels)
