"""The cells that score finished fits, and those that rate distances."""

from collections.abc import Sequence
from typing import Any

import eegclust
from eegclust.cluster.shveegc import ShVEEGc
from eegclust.compare.cells import each_repeat, score_points, score_search
from eegclust.compare.data import Data
from eegclust.compare.plan import Series
from eegclust.compare.protocols import metric_names
from eegclust.compare.settings import ExperimentSettings
from eegclust.distances.cache import DistanceCache
from eegclust.distances.spec import Distance
from eegclust.engine.job import Cell
from eegclust.metrics.quality import QUALITY_METRICS, class_separation, quality_memory
from eegclust.support.hashing import derive_seed, fingerprint

QUALITY_DISTANCE = Distance.of("mcc")
"""S_In and S_Be use this on the data set's own features, whatever the method used."""


def needs_quality(settings: ExperimentSettings) -> bool:
    return not set(settings.metrics).isdisjoint(QUALITY_METRICS)


def score_cell(
    series: Series,
    fits: dict[int, dict[str, Any]],
    settings: ExperimentSettings,
    cache: DistanceCache,
) -> Cell:
    """`fits` holds the finished fits by repeat."""
    data = series.data
    features = data.features() if needs_quality(settings) else None
    repeats = [(fit, data.truth, series.scored_trials(repeat)) for repeat, fit in fits.items()]
    function: Any = score_points
    search: tuple = ()
    if series.role == "grid":
        seed = derive_seed(settings.seed, data.name, "chance")
        pick_by = "kappa" if isinstance(series.estimator, ShVEEGc) else "ari"
        function, search = score_search, (pick_by, seed if "chance" in settings.protocols else None)
    inputs = [fingerprint(fit["partitions"], fit["points"], *rest) for fit, *rest in repeats]
    quality = features and features.fingerprint
    points = [point for fit in fits.values() for point in fit["points"] if "details" in point]
    most_clusters = max(point["details"]["n_clusters"] for point in points)
    return Cell(
        f"the scores of {series.name}",
        fingerprint("score", eegclust.__version__, metric_names(), inputs, search, quality),
        each_repeat,
        lambda: (
            *(function, repeats),
            *(features and cache.matrix(features.values, QUALITY_DISTANCE), *search),
        ),
        memory=quality_memory(most_clusters) if features else 0,
        sent_bytes=4 * len(data.truth) ** 2 if features else 0,
    )


def rated_distances(settings: ExperimentSettings) -> Sequence[Distance]:
    return [Distance.of(named.name, **named.params) for named in settings.distances]


def separation_cell(data: Data, distance: Distance, cache: DistanceCache) -> Cell:
    features = data.features()
    return Cell(
        f"{distance} on {data.name}",
        fingerprint(
            "separation", eegclust.__version__, features.fingerprint, data.truth, str(distance)
        ),
        class_separation,
        lambda: (cache.matrix(features.values, distance), data.truth),
        sent_bytes=4 * len(data.truth) ** 2,
    )
