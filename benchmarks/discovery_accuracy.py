"""How well the default of `eegclust cluster` recovers known classes.

python -m benchmarks.discovery_accuracy [SETS]
"""

import sys
import time

import numpy as np

from eegclust import find_clusters
from eegclust.metrics import ari, nmi
from eegclust.support.errors import MissingDataError
from eegclust.support.hashing import derive_seed
from tests.discovery.simulate import planted

REAL_SETS = {"bonn_groups": 3, "bonn": 5, "II_Ia": 2, "III_V_s1": 3, "III_V_s2": 3, "III_V_s3": 3}


def real_sets() -> None:
    print(f"{'given only k':14}{'ARI':>6}{'NMI':>6}{'p':>6}{'stability':>11}{'CPU s':>7}  choice")
    for name, k in REAL_SETS.items():
        started = time.process_time()
        try:
            found = find_clusters(name, k)
        except MissingDataError:
            print(f"{name:14}not at hand")
            continue
        truth, told = found.table["label"], found.assessment
        print(
            f"{name:14}{ari(truth, found.labels):z6.2f}{nmi(truth, found.labels):6.2f}"
            f"{told['p_value']:6.2f}{told['stability']:11.2f}{time.process_time() - started:7.0f}  "
            f"{told['view']}, {told['method']}: {told['verdict']}",
            flush=True,
        )


def planted_sets(n_sets: int) -> None:
    """Two to four classes of 30 to 60 trials, with no option but fewer surrogates."""
    print(f"{'planted':14}{'right k':>9}{'separate':>10}{'mean ARI':>10}{'least':>7}")
    for kind in ("shape", "spectrum", "covariance"):
        right, separate, scores = 0, 0, []
        for number in range(n_sets):
            rng, k = np.random.default_rng(derive_seed(number, "accuracy", kind)), 2 + number % 3
            trials = planted(kind, rng, k, k * int(rng.integers(30, 61)))
            found = find_clusters(trials, random_state=number, n_surrogates=39)
            right += found.assessment["n_clusters"] == k
            separate += found.assessment["verdict"] == "separate clusters"
            scores.append(ari(trials.labels, found.labels))
        print(
            f"{kind:14}{f'{right}/{n_sets}':>9}{f'{separate}/{n_sets}':>10}"
            f"{np.mean(scores):10.2f}{min(scores):7.2f}",
            flush=True,
        )


def main(n_sets: int = 12) -> None:
    real_sets()
    planted_sets(n_sets)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
