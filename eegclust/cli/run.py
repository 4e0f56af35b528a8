"""`eegclust run`"""

from eegclust.cli import options
from eegclust.cli.output import show

EXAMPLE = options.example("run cogeegc_bciII --set repeats=3")


def run(
    config: options.Config,
    out: options.Out = None,
    assignments: options.Set = None,
    seed: options.Seed = None,
    n_jobs: options.Jobs = -1,
    memory: options.Memory = None,
    scheduler: options.Scheduler = None,
    simulated: options.Simulated = False,
    dry_run: options.DryRun = False,
) -> None:
    """Run a config: load, cluster, score and write the tables.

    A stopped or changed run computes only the cells that it does not have yet.
    """
    from eegclust.config.source import ConfigSource
    from eegclust.engine.execute import RunOptions, execute

    source = ConfigSource.open(config)
    source.set(assignments or ())
    show(
        execute(
            source, RunOptions(out, seed, n_jobs, memory, scheduler, simulated, dry_run=dry_run)
        )
    )
