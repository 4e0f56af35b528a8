"""Cutting each view in several ways, and choosing among the cuts without labels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegclust.discovery.density import CLUSTER_COST, MIN_EVIDENCE, link_gaps
from eegclust.discovery.mixture import partitions
from eegclust.discovery.stability import STABLE

PATIENCE = 3
"""The search of a view ends after this many values of k that bring no more evidence."""
TRIALS_PER_CLUSTER = 6


@dataclass(frozen=True, eq=False)
class Cut:
    """One partition of the points of a view, with the gaps that link its clusters."""

    view: int
    method: str
    labels: np.ndarray
    gaps: np.ndarray

    @property
    def n_clusters(self) -> int:
        return len(self.gaps) + 1

    @property
    def evidence(self) -> float:
        """The gaps, less the cost of each. A needless split lowers it."""
        return float((self.gaps - CLUSTER_COST).sum()) if len(self.gaps) else -np.inf

    @property
    def evidence_of_any_gap(self) -> float:
        """The same without the charge for needless splits."""
        return float(np.maximum(self.gaps - CLUSTER_COST, 0).sum())

    @property
    def is_clear(self) -> bool:
        return self.evidence > MIN_EVIDENCE


def cuts_at(view: int, points: np.ndarray, k: int, seed: int) -> list[Cut]:
    found = partitions(points, k, seed).items()
    return [Cut(view, method, labels, link_gaps(points, labels)) for method, labels in found]


def counts_to_try(n_trials: int, max_clusters: int) -> range:
    return range(2, max(2, min(max_clusters, n_trials // TRIALS_PER_CLUSTER)) + 1)


def search(views: Sequence[np.ndarray], max_clusters: int, seed: int) -> Iterator[Cut]:
    """Every cut that the default tries. The test of one population repeats exactly this."""
    for view, points in enumerate(views):
        best, best_k = -np.inf, 2
        for k in counts_to_try(len(points), max_clusters):
            if k > best_k + PATIENCE:
                break
            for cut in cuts_at(view, points, k, seed):
                if cut.evidence > best + 1e-6:  # Not by rounding alone.
                    best, best_k = cut.evidence, k
                yield cut


def by_evidence(cuts: Sequence[Cut]) -> list[Cut]:
    # Rounded, so that equal partitions tie in any unit, and the first tried wins.
    return sorted(cuts, key=lambda cut: -round(cut.evidence, 6))


def contenders(cuts: Sequence[Cut]) -> list[Cut]:
    """The best cut of each view and method, and the next two of the leader's."""
    ranked = by_evidence(cuts)
    families: dict[tuple[int, str], list[Cut]] = {}
    for cut in ranked:
        families.setdefault((cut.view, cut.method), []).append(cut)
    leader, *others = families.values()
    return by_evidence([*leader[:3], *(family[0] for family in others)])


def choose(
    cuts: Sequence[Cut], stabilities: Sequence[float], clearest: Cut | None
) -> tuple[int, str]:
    """The index of the cut to report among `cuts`, which are ranked by evidence, and the reason.

    `clearest` is the best cut at any k. It counts where k was given and suits no view.
    """
    for index, cut in enumerate(cuts):
        if cut.is_clear and (clearest is None or cut.gaps.min() > CLUSTER_COST):
            return index, "it has the clearest gaps"
    if clearest and clearest.is_clear:
        merits = {
            index: (round(cut.evidence_of_any_gap, 6), cut.method == clearest.method)
            for index, cut in enumerate(cuts)
            if cut.view == clearest.view
        }
        if merits:
            reason = f"its view has the clearest gaps, at k = {clearest.n_clusters}"
            return max(merits, key=merits.__getitem__), reason
    for index, stability in enumerate(stabilities):
        if stability >= STABLE:
            return index, "no cut has a clear gap, and of the stable ones it comes closest"
    return int(np.argmax(stabilities)), "no cut has a clear gap, and it is the least unstable"
