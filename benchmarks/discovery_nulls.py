"""How often `eegclust cluster` finds separate clusters in a single population.

python -m benchmarks.discovery_nulls [SETS]
"""

import sys
import time
from collections import Counter

import numpy as np

from eegclust import find_clusters
from eegclust.support.hashing import derive_seed
from tests.discovery import simulate

POPULATIONS = (
    simulate.lognormal_amplitude,
    simulate.uniform_amplitude,
    simulate.drifting,
    simulate.pairs,
)
KNOWN_FAILURE = simulate.varying_latency
SIZES = (60, 120, 300)
CHANNELS = (1, 4, 8, 16)


def main(sets: int = 50) -> None:
    print(f"{'population':22}{'p < 0.05':>12}{'continuum':>11}{'no structure':>14}{'CPU s':>7}")
    for population, n_sets in [*((each, sets) for each in POPULATIONS), (KNOWN_FAILURE, 6)]:
        started, verdicts = time.process_time(), Counter[str]()
        for number in range(n_sets):
            rng = np.random.default_rng(derive_seed(number, "false alarms", population.__name__))
            trials = population(rng, SIZES[number % len(SIZES)], CHANNELS[number % len(CHANNELS)])
            align = "subject" if population is simulate.pairs else None
            verdicts[find_clusters(trials, None, align, number).assessment["verdict"]] += 1
        alarms = f"{verdicts['separate clusters']} of {n_sets}"
        print(
            f"{population.__name__:22}{alarms:>12}{verdicts['continuum']:11}"
            f"{verdicts['no structure']:14}{time.process_time() - started:7.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
