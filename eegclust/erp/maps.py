"""Scalp maps: the channels' values at one time point, along an array's last axis."""

import numpy as np

from eegclust.support.arrays import slices_of, unit_length

FLAT_SHARE = 1e-7
"""A map weaker than this share of the strongest is rounding error, and belongs to no cluster."""
SAME_MAP = 1 - 1e-12
"""Maps that correlate more than this differ only in strength and by rounding, even in float32."""


def centred(maps: np.ndarray) -> np.ndarray:
    """The maps against their channel mean: the average reference."""
    return maps - maps.mean(axis=-1, keepdims=True)


def field_power(maps: np.ndarray) -> np.ndarray:
    return maps.std(axis=-1)


def has_field(maps: np.ndarray) -> np.ndarray:
    power = field_power(maps)
    return power > FLAT_SHARE * power.max()


def unit_maps(maps: np.ndarray) -> np.ndarray:
    """Centred maps of length 1, whose products are correlations. A flat map stays zero."""
    return unit_length(centred(maps))


def correlations(maps: np.ndarray) -> np.ndarray:
    unit = unit_maps(maps)
    return unit @ unit.T


def distinct_maps(maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each map once, as the mean of its copies; and each row's place among those, -1 if flat."""
    kept = has_field(maps)
    unit, places = unit_maps(maps[kept].astype(float)), np.full(len(maps), -1)
    blocks = slices_of(len(unit), len(unit), 2**20)
    first = np.concatenate([(unit[rows] @ unit.T > SAME_MAP).argmax(axis=1) for rows in blocks])
    _, places[kept], counts = np.unique(first, return_inverse=True, return_counts=True)
    sums = np.zeros((len(counts), maps.shape[1]))
    np.add.at(sums, places[kept], maps[kept])
    return sums / counts[:, None], places
