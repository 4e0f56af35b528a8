"""`eegclust init`: write a commented config for one's own files."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from eegclust.cli.inspect import SetOption, entry_text, settings_of
from eegclust.cli.options import FILES_HELP, example
from eegclust.support.errors import InputError

EXAMPLE = example("init S001R04.edf S001R08.edf", "init trials.npz --out mine.yaml")
_log = logging.getLogger(__name__)

_TEMPLATE = """\
# Run this with `eegclust run` and this file's name. Paths are relative to this file.
seed: 0

datasets:
{entry}{hints}
# What is compared: zscore scales each trial. Others: [center, zscore], band_power, log_spectrum.
features: {features}

methods:
{methods}
{scoring}"""
_HINTS = {
    "channels": "[C3, Cz, C4]  # the default is every EEG channel",
    "bandpass": "[1, 40]       # Hz; nothing is filtered unless asked",
    "notch": "auto             # remove mains",
    "reference": "average",
    "reject": "150             # drop trials above this many µV, peak to peak",
}
_WITH_CLASSES = """\
  # Each is asked for as many clusters as there are classes. It never sees the labels.
  - cogeegc
  - kmeans
"""
_WITHOUT_CLASSES = """\
  # These trials have no classes, so give the number of clusters. `eegclust cluster` chooses it.
  - {name: cogeegc, n_clusters: 2}
  - {name: kmeans, n_clusters: 2}
"""
_SCORES_WITHOUT_CLASSES = "metrics: [n_clusters, gamma]  # these need no classes\nrepeats: 3\n"
_SCORES = """\
metrics: [ari, nmi]  # agreement with the classes
repeats: 10
# protocols: [blind, paper, chance]  # adds each score tuned on the classes, and by chance
"""


def init(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help=FILES_HELP),
    ] = None,
    assignments: SetOption = None,
    out: Annotated[
        Path, typer.Option("--out", metavar="FILE", help="The config to write; it must be new.")
    ] = Path("eegclust.yaml"),
) -> None:
    """Write a commented config that runs on these files, or with none on a named set."""
    from eegclust.datasets.describe import Summary, describe
    from eegclust.datasets.load import default_features
    from eegclust.support.files import write_file

    out = out / "eegclust.yaml" if out.is_dir() else out
    if out.exists():
        raise InputError(f"{out} exists already. Give another name with --out.")
    settings = settings_of(files or ["II_Ia"], assignments)
    summary, *others = describe(settings) if files else [Summary("", "", labels={"1": 1, "2": 1})]
    if others or summary.problem:
        raise InputError(f"{summary.problem or summary.notes[0]} Options go in as --set KEY=VALUE.")
    classes = {name for counts in summary.files.values() for name in counts} or set(summary.labels)
    has_classes = len(classes - {""}) > 1
    unused = [key for key in _HINTS if summary.sfreq and getattr(settings, key) is None]
    text = _TEMPLATE.format(
        entry=entry_text(settings, summary, out.parent),
        hints="".join(f"    # {key}: {_HINTS[key]}\n" for key in unused),
        features=", ".join(step.name for step in default_features(settings) or ()) or "zscore",
        methods=_WITH_CLASSES if has_classes else _WITHOUT_CLASSES,
        scoring=_SCORES if has_classes else _SCORES_WITHOUT_CLASSES,
    )
    write_file(out, text)
    _log.info("Wrote %s. Next: eegclust run %s", out, out)
