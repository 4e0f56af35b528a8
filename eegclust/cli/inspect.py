"""`eegclust inspect`: what a file or named set holds."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegclust.cli.options import Files, example
from eegclust.cli.output import console

if TYPE_CHECKING:
    from eegclust.config.dataset import DatasetSettings
    from eegclust.datasets.describe import Summary

EXAMPLE = example("inspect S001R04.edf", "inspect trials.csv --set label_column=last --json")
_MOST_FILES_SHOWN = 30

SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A reading option. May be repeated."),
]


def inspect(
    files: Files,
    assignments: SetOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
) -> None:
    """Show what files or a named set hold, what was assumed, and a config entry for them."""
    import json
    from dataclasses import asdict

    from eegclust.datasets.describe import describe

    settings = settings_of(files, assignments)
    summaries = describe(settings)
    if as_json:
        found = [asdict(summary) for summary in summaries]
        print(json.dumps(found[0] if len(found) == 1 else found, indent=2))
        return
    for summary in summaries:
        _show(summary)
        if len(summaries) == 1 and not summary.problem:
            print(f"Config entry:\n\ndatasets:\n{entry_text(settings, summary, Path())}", end="")


def settings_of(files: list[str], assignments: list[str] | None) -> "DatasetSettings":
    from eegclust.config.source import ConfigSource
    from eegclust.datasets.load import settings_for

    given = ConfigSource({})
    given.set(assignments or [])
    return settings_for(files, **given.values)


def entry_text(settings: "DatasetSettings", summary: "Summary", folder: Path) -> str:
    """The item of `datasets` that reads these files from a config in `folder`."""
    import os

    import yaml

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return plain(value[0]) if len(value) == 1 else list(map(plain, value))
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, Path):
            return Path(value if value.is_absolute() else os.path.relpath(value, folder)).as_posix()
        return value

    given = {key: plain(value) for key, value in settings.model_dump(exclude_unset=True).items()}
    first = {key: given[key] for key in ("name", "path") if key in given}
    # As the item of a flow list, any value is written on one line, and escaped.
    dump = partial(yaml.safe_dump, default_flow_style=True, allow_unicode=True, sort_keys=False)
    lines = [
        f"{key}: {str(dump([value], width=10**9)).strip()[1:-1]}\n"
        for key, value in (first | summary.options | given).items()
    ]
    return "  - " + "    ".join(lines)


def _show(summary: "Summary") -> None:
    import pandas as pd
    from rich.table import Table as Grid

    from eegclust.report.page import Table
    from eegclust.report.terminal import print_table, print_trimmed
    from eegclust.support.text import printable

    grid = Grid.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for key, text in _facts(summary):
        grid.add_row(key, printable(text))
    print_trimmed(grid, console())
    print()
    if 1 < len(summary.files) <= _MOST_FILES_SHOWN:
        counts = pd.DataFrame(summary.files).T.fillna(0).astype(int).sort_index(axis=1)
        counts = counts.rename(columns={"": "no class"})
        counts.insert(0, "file", counts.index, allow_duplicates=True)
        print_table(Table("files", "Trials per file and class", counts), console())


def _facts(summary: "Summary") -> list[tuple[str, str]]:
    from eegclust.datasets.names import listed

    s = summary
    flat = [f"{name} (in {count} trials)" for name, count in s.flat_channels.items()]
    twins = [" = ".join(map(str, rows[:6])) for rows in s.duplicate_trials]
    facts = [
        ("Source", s.source),
        ("Format", s.format),
        ("Duration", f"{s.duration:g} s" if s.duration else ""),
        ("Trials", f"{s.n_trials} of {s.n_times} samples" if s.n_trials else ""),
        ("Channels", f"{s.n_channels}: {listed(s.channels, 20)}" if s.channels else "none"),
        ("Rate", f"{s.sfreq:g} Hz" if s.sfreq else "unknown"),
        ("Unit", s.unit or "unknown"),
        (
            "Classes" if s.duration is None else "Events",
            listed((f"{k} ({n})" for k, n in s.labels.items()), 40) or "none",
        ),
    ]
    if not s.problem:
        facts += [
            ("Flat channels", listed(flat) or "none"),
            ("Missing values", str(s.n_missing or "none")),
            ("Duplicate trials", listed(twins, 6) or "none"),
        ]
    facts += [("Note", note) for note in s.notes[:20]]
    facts += [("Credit", s.citation), ("No trials yet", s.problem)]
    return [(key, text) for key, text in facts if text]
