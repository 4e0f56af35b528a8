"""The cells that score finished fits, and those that rate distances."""

from collections.abc import Sequence
from typing import Any

from eegclust.cluster.shveegc import ShVEEGc
from eegclust.compare.cells import each_repeat, score_points, score_search
from eegclust.compare.data import Data
from eegclust.compare.plan import Series
from eegclust.compare.protocols import metric_names
from eegclust.compare.settings import ExperimentSettings
from eegclust.distances.spec import Distance
from eegclust.engine.cells import Cell, Matrix
from eegclust.metrics.quality import QUALITY_METRICS, class_separation, quality_memory
from eegclust.support.hashing import derive_seed

QUALITY_DISTANCE = Distance.of("mcc")
"""S_In and S_Be use this on the data set's own features, whatever the method used."""


def needs_quality(settings: ExperimentSettings) -> bool:
    return not set(settings.metrics).isdisjoint(QUALITY_METRICS)


def score_cell(
    series: Series, fits: dict[int, dict[str, Any]], settings: ExperimentSettings
) -> Cell:
    """`fits` holds the finished fits by repeat."""
    data = series.data
    quality = Matrix(data.features().values, QUALITY_DISTANCE) if needs_quality(settings) else None
    repeats = [
        (
            {key: fit[key] for key in ("points", "partitions")},
            data.truth,
            series.scored_trials(repeat),
        )
        for repeat, fit in fits.items()
    ]
    function: Any = score_points
    search: tuple = ()
    if series.role == "grid":
        seed = derive_seed(settings.seed, data.name, "chance")
        pick_by = "kappa" if isinstance(series.estimator, ShVEEGc) else "ari"
        function, search = score_search, (pick_by, seed if "chance" in settings.protocols else None)
    points = [point for fit in fits.values() for point in fit["points"] if "details" in point]
    most_clusters = max(point["details"]["n_clusters"] for point in points)
    return Cell(
        f"the scores of {series.name}",
        each_repeat,
        (function, repeats, quality, *search),
        version=metric_names(),
        memory=quality_memory(most_clusters) if quality else 0,
    )


def rated_distances(settings: ExperimentSettings) -> Sequence[Distance]:
    return [Distance.of(named.name, **named.params) for named in settings.distances]


def separation_cell(data: Data, distance: Distance) -> Cell:
    matrix = Matrix(data.features().values, distance)
    return Cell(f"{distance} on {data.name}", class_separation, (matrix, data.truth))
