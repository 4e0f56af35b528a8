"""`eegclust run`"""

from typing import Any

from eegclust.cli import options

EXAMPLE = options.example("run cogeegc_bciII --set repeats=3")


@options.with_flags(options.RUNNING)
def run(config: options.Config, **flags: Any) -> None:
    """Run a config: load, cluster, score and write the tables.

    A stopped or changed run computes only the cells that it does not have yet.
    """
    from eegclust.config.source import ConfigSource

    options.run_source(ConfigSource.open(config), flags)
