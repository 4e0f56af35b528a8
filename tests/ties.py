"""Data full of exact ties, and a way to disturb them as another processor would."""

from itertools import product

import numpy as np


def tied_sets(n_features):
    rng = np.random.default_rng(0)
    some = rng.normal(size=(15, n_features))
    turns = np.arange(24)[:, None] / 24 + np.arange(n_features) / n_features
    return {
        "copies": some[rng.permutation(30) % 9],
        "few": some[np.arange(32) % 4],
        "lattice": rng.integers(-1, 3, (30, min(n_features, 8))).astype(float),
        "cube": np.array(list(product([-1.0, 2.0], repeat=5))),
        "mirror": np.vstack([some, some[:, ::-1]]),
        "negatives": np.vstack([some, -some]),
        "ring": np.sin(2 * np.pi * turns),  # Of rank 2.
        "constant": np.column_stack([rng.normal(size=(24, n_features)), np.full(24, 3.0)]),
    }


def in_the_last_bits(values, seed=0):
    return values * (1 + 4e-16 * np.random.default_rng(seed).integers(-4, 5, values.shape))


def copies_agree(rows, labels):
    return len(np.unique(np.column_stack([rows, labels]), axis=0)) == len(np.unique(rows, axis=0))
