"""Cluster EEG trials and ERP time points. Every name that `__all__` does not list is private."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that `eegclust --help` does not wait for SciPy and MNE.
_HOMES = {
    "Trials": "eegclust.datasets.trials",
    "read_trials": "eegclust.datasets.load",
    "pairwise_distances": "eegclust.distances.pairwise",
    "CoGEEGc": "eegclust.cluster.cogeegc",
    "ShVEEGc": "eegclust.cluster.shveegc",
    "ConsEEGc": "eegclust.cluster.conseegc",
    "FEEC": "eegclust.cluster.feec",
    "ERPConsensus": "eegclust.erp.consensus",
    "run": "eegclust.api",
    "Result": "eegclust.api",
    "EegclustError": "eegclust.support.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eegclust' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
