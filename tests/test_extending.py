"""A method, distance, score, feature and reader each take one definition and one table line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

import eegclust
from eegclust.baselines.registry import BASELINES
from eegclust.cluster.base import Clusterer, Method
from eegclust.datasets.readers.registry import READERS, Reader
from eegclust.distances.kernel import Kernel
from eegclust.distances.registry import KERNELS
from eegclust.features.base import Feature
from eegclust.features.registry import FEATURES
from eegclust.metrics.agreement import LABEL_METRICS


class AboveZero(Clusterer):
    def _cluster(self, X, y, work):
        return X.mean(axis=(1, 2)) > 0


class Chebyshev(Kernel):
    def block(self, a, b):
        return cdist(a, b, "chebyshev")


def largest_cell(table):
    return float(table.max())


@dataclass
class Lowered(Feature):
    by: float = 0.0

    def _transform(self, X, context):
        return X - self.by


def read_digits(source, options):
    values = np.array(list(source.path.read_text()), dtype=float)
    yield eegclust.Trials.from_arrays(np.outer(values, [1, 2, 1])[:, None], values > 5)


def test_all_five_in_one_run(monkeypatch):
    monkeypatch.setitem(BASELINES, "above_zero", Method(AboveZero, "A test"))
    monkeypatch.setitem(KERNELS, "chebyshev", Chebyshev)
    monkeypatch.setitem(LABEL_METRICS, "largest_cell", largest_cell)
    monkeypatch.setitem(FEATURES, "lowered", Lowered)
    monkeypatch.setitem(READERS, "digits", Reader(r".*\.digits", read_digits))
    Path("a.digits").write_text("1829319")
    config = {
        "datasets": {"path": "a.digits"},
        "features": {"name": "lowered", "by": 7},
        "methods": ["above_zero", {"name": "hierarchical", "metric": "chebyshev"}],
        "metrics": ["ari", "largest_cell"],
    }
    assert eegclust.run(config).scores["value"].tolist() == [1, 4, 1, 4]
