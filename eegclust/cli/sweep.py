"""`eegclust sweep`"""

from functools import partial
from typing import Annotated

import typer

from eegclust.cli import options
from eegclust.cli.output import show

EXAMPLE = options.example("sweep --param delta", "sweep shveegc_bci --param beta --values 0,0.5,1")

Param = Annotated[
    str,
    typer.Option(
        "--param",
        metavar="NAME",
        help="A method's parameter, labelled_share, or metric (distance).",
    ),
]
Values = Annotated[
    str | None,
    typer.Option("--values", metavar="A,B,C", help="The settings. Default: the method's own list."),
]


def sweep(
    param: Param,
    config: options.Config = "cogeegc_bciII",
    values: Values = None,
    out: options.Out = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    simulated: options.Simulated = False,
    dry_run: options.DryRun = False,
) -> None:
    """Trace scores and cluster count against one parameter.

    Every method of the config that has the parameter is swept.
    """
    from eegclust.compare.run import run_sweep
    from eegclust.compare.settings import SweepSettings
    from eegclust.config.source import ConfigSource
    from eegclust.config.yaml_reader import parse_yaml
    from eegclust.engine.execute import RunOptions, execute
    from eegclust.support.files import safe_name

    source = ConfigSource.open(config)
    source.set(assignments or ())
    listed = None if values is None else parse_yaml(f"[{values}]", "--values")[0]
    asked = {"param": "metric" if param == "distance" else param, "values": listed}
    runner = partial(run_sweep, sweep=ConfigSource(asked, "--values").validate(SweepSettings))
    run_options = RunOptions(out, seed, n_jobs, memory, scheduler, simulated, dry_run=dry_run)
    show(execute(source, run_options, runner, suffix=f"-sweep-{safe_name(param)}"))
