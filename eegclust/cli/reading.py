"""The flags with which `cluster`, `predict` and `erp` are told how to read files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegclust.support.errors import InputError

if TYPE_CHECKING:
    from eegclust.config.source import ConfigSource

_LISTS = ("events", "channels", "conditions", "features", "ensemble")
FILES_HELP = "Files, folders, globs or a named set."
Files = Annotated[list[str], typer.Argument(metavar="FILE", help=FILES_HELP)]
Events = Annotated[
    str | None, typer.Option(metavar="A,B", help="Cut a trial at each of these. Default: all.")
]
Tmin = Annotated[float | None, typer.Option(metavar="S", help="A trial's start, from its event.")]
Tmax = Annotated[float | None, typer.Option(metavar="S", help="A trial's end, from its event.")]
Window = Annotated[
    float | None, typer.Option(metavar="S", help="Cut windows instead. With no events: 2.")
]
Channels = Annotated[str | None, typer.Option(metavar="A,B", help="Keep only these channels.")]
Sfreq = Annotated[
    float | None, typer.Option(metavar="HZ", help="The rate of a file that does not store it.")
]
Resample = Annotated[float | None, typer.Option(metavar="HZ", help="A new sampling rate.")]
Bandpass = Annotated[
    str | None, typer.Option(metavar="LOW,HIGH", help="Keep this band; `1,` is a high-pass.")
]


def items(text: str | None) -> list[str] | None:
    return None if text is None else [item.strip() for item in text.split(",") if item.strip()]


def band(text: str | None) -> list[str | None] | None:
    if text is None:
        return None
    if text.count(",") != 1:
        raise InputError(
            f"--bandpass cannot be '{text}'. Give LOW,HIGH in Hz, as in 1,40. "
            "`1,` is a high-pass and `,40` a low-pass."
        )
    return [edge.strip() or None for edge in text.split(",")]


def source_for(
    kind: str, files: list[str], flags: dict[str, Any], **reading: Any
) -> "ConfigSource":
    """The config that a command line stands for. A flag of `reading` is a key of its data set."""
    from eegclust.config.dataset import DatasetSettings
    from eegclust.config.source import ConfigSource
    from eegclust.datasets.catalogue.entries import entry_named

    is_named = len(files) == 1 and entry_named(files[0]) and not Path(files[0]).exists()
    if not is_named:
        _refuse_stray_words(files, flags | reading)
    dataset = {"name": files[0]} if is_named else {"path": files}
    name = f"{kind}-{DatasetSettings.model_validate(dataset).name}"
    source = ConfigSource({"kind": kind, "name": name, "dataset": dataset}, f"eegclust {kind}")
    for key, value in (flags | {f"dataset.{key}": value for key, value in reading.items()}).items():
        if value is not None:
            flag = "-k" if key == "n_clusters" else f"--{key.removeprefix('dataset.')}"
            source.override(key, value, flag)
    return source


def _refuse_stray_words(files: list[str], flags: dict[str, Any]) -> None:
    """`--events T1 T2` hands T2 to the command as its last file."""
    last = files[-1]
    lists = [key for key in _LISTS if flags.get(key)]
    if lists and len(files) > 1 and not set(last) & set("./\\*?[~") and not Path(last).exists():
        raise InputError(
            f"No file matches {last}. If it belongs to --{' or --'.join(lists)}, "
            "join the values with commas and no spaces, as in A,B."
        )
