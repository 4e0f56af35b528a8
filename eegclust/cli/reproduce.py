"""`eegclust reproduce`"""

from typing import Annotated

import typer

from eegclust.cli import options
from eegclust.cli.output import show

EXAMPLE = options.example("reproduce feec --quick")

Paper = Annotated[
    str | None, typer.Argument(help="cogeegc, shveegc, conseegc, feec or erp. Default: all five.")
]
Quick = Annotated[
    bool, typer.Option("--quick", help="Fewer data sets and repeats; the output says what was cut.")
]


def reproduce(
    paper: Paper = None,
    quick: Quick = False,
    out: options.Out = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    simulated: options.Simulated = False,
) -> None:
    """Rebuild the papers' tables and figures, with a verdict on each published value.

    A data set that is not at hand shows as `not run`. A stopped run resumes.
    """
    from eegclust.engine.execute import RunOptions
    from eegclust.papers.reproduce import reproduce_papers

    run_options = RunOptions(out, seed, n_jobs, memory, scheduler, simulated, quick)
    show(reproduce_papers(paper, run_options))
