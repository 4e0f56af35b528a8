"""`eegclust sweep`"""

from functools import partial
from typing import Annotated, Any

import typer

from eegclust.cli import options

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


@options.with_flags(options.RUNNING)
def sweep(
    param: Param, config: options.Config = "cogeegc_bciII", values: Values = None, **flags: Any
) -> None:
    """Trace scores and cluster count against one parameter.

    Every method of the config that has the parameter is swept.
    """
    from eegclust.compare.run import run_sweep
    from eegclust.compare.settings import SweepSettings
    from eegclust.config.source import ConfigSource
    from eegclust.config.yaml_reader import parse_yaml
    from eegclust.support.files import safe_name

    source = ConfigSource.open(config)
    listed = None if values is None else parse_yaml(f"[{values}]", "--values")[0]
    asked = {"param": "metric" if param == "distance" else param, "values": listed}
    runner = partial(run_sweep, sweep=ConfigSource(asked, "--values").validate(SweepSettings))
    options.run_source(source, flags, runner, suffix=f"-sweep-{safe_name(param)}")
