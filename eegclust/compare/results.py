"""What a comparison measured, as plain tables: all that its report is drawn from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from eegclust.metrics.agreement import LABEL_METRICS

CELL = ["dataset", "method", "protocol"]
SCORE_COLUMNS = [*CELL, "repeat", "metric", "value", "p95", "n_clusters"]
FIT_COLUMNS = [*CELL, "repeat", "seconds", "grid_size", "failed_points", "chosen", "details"]
PROBLEM_COLUMNS = [*CELL, "repeat", "status", "cause"]
SWEEP_COLUMNS = [
    *("dataset", "method", "param", "setting", "repeat", "metric", "value", "n_clusters", "sweep")
]
TRACE_COLUMNS = ["sweep", "dataset", "method", "setting", "objective"]
SKIPPED_COLUMNS = ["sweep", "dataset", "method", "setting", "repeat", "cause"]


@dataclass(frozen=True)
class DatasetSummary:
    """`standard` is true for a catalogue set read as the papers had it. `missing` is a reason."""

    name: str
    standard: bool
    missing: str = ""
    description: str = ""
    notes: tuple[str, ...] = ()
    citation: str = ""


@dataclass(frozen=True)
class MethodSummary:
    """`published_as` is the papers' name for the method, and empty for a variant of it."""

    title: str
    published_as: str
    citation: str
    labelled_share: float = 0.0
    score_labelled: bool = False


@dataclass(frozen=True)
class Results:
    """The frames have the columns named above. `scores` holds every metric, not only `metrics`."""

    name: str
    datasets: list[DatasetSummary]
    methods: list[MethodSummary]
    metrics: tuple[str, ...]
    protocols: tuple[str, ...]
    scores: pd.DataFrame
    fits: pd.DataFrame
    problems: pd.DataFrame
    sweeps: pd.DataFrame
    skipped_points: pd.DataFrame
    traces: pd.DataFrame
    separation: pd.DataFrame

    @cached_property
    def summary(self) -> pd.DataFrame:
        """`mean`, `sd` and `p95` over the repeats, by data set, method, protocol and metric."""
        scores = self.scores.astype({"value": float, "p95": float})
        return scores.groupby([*CELL, "metric"]).agg(
            mean=("value", "mean"), sd=("value", "std"), p95=("p95", "mean")
        )

    def value(
        self, dataset: str, method: str, protocol: str, metric: str, of: str = "mean"
    ) -> float:
        """NaN where nothing was measured."""
        return self._lookup[of].get((dataset, method, protocol, metric), float("nan"))

    def means(self, protocol: str, metric: str) -> pd.DataFrame:
        """Data sets by methods."""
        return pd.DataFrame(
            {
                method.title: [
                    self.value(d.name, method.title, protocol, metric) for d in self.datasets
                ]
                for method in self.methods
            },
            index=[dataset.name for dataset in self.datasets],
        )

    def is_at_chance(self, dataset: str, method: str, metric: str) -> bool:
        """Whether the tuned score is within what the same tuning gives on permuted labels."""
        ceiling = self.value(dataset, method, "chance", metric, "p95")
        tuned = self.value(dataset, method, "paper", metric)
        return metric in LABEL_METRICS and tuned <= ceiling + 1e-12

    @cached_property
    def _lookup(self) -> dict[str, dict[tuple, float]]:
        return self.summary.to_dict()
