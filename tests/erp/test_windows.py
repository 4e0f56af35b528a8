import itertools

import numpy as np
import pytest

from eegclust.erp.segmentation import Window, find_window, inner_similarity
from eegclust.erp.settings import Component, WindowRule

TIMES = np.arange(100) * 5.0
TEMPLATES = np.random.default_rng(0).normal(size=(4, 12))


def window(runs, start, end, *, noise=0.01, sign=None, **rule):
    labels = np.repeat(*zip(*runs, strict=True))
    maps = TEMPLATES[labels] + np.random.default_rng(1).normal(size=(100, 12)) * noise
    component = Component(name="C", start=start, end=end, channels=["first"], sign=sign)
    return find_window(maps, labels, TIMES, component, [0], WindowRule(**rule))


def edges(found):
    return found.start, found.end


def test_inner_similarity_is_the_stated_average_and_keeps_the_sign():
    maps = np.random.default_rng(0).normal(size=(6, 9)) + np.arange(9)
    r = [np.corrcoef(u, v)[0, 1] for u, v in itertools.combinations(maps, 2)]
    assert inner_similarity(maps) == pytest.approx(np.tanh(np.mean(np.arctanh(r))))
    assert inner_similarity(maps, "mean") == pytest.approx(np.mean(r))
    assert inner_similarity(np.array([maps[0], maps[0]])) == pytest.approx(1)
    assert inner_similarity(np.array([maps[0], -maps[0]])) == pytest.approx(-1)


def test_the_run_with_most_overlap_wins_and_may_reach_beyond_the_interval():
    assert edges(window([(0, 30), (1, 15), (2, 30), (3, 25)], 150, 330)) == (225, 370)


def test_a_cluster_that_returns_later_is_not_one_window():
    assert edges(window([(0, 30), (1, 12), (2, 3), (1, 15), (3, 40)], 150, 295)) == (225, 295)


def test_equal_overlap_goes_to_the_higher_similarity():
    for noisy, expected in ((slice(0, 50), (250, 495)), (slice(50, 100), (0, 245))):
        noise = np.full((100, 1), 0.01)
        noise[noisy] = 0.1
        assert edges(window([(0, 50), (1, 50)], 200, 295, noise=noise)) == expected


def test_a_run_of_exactly_the_least_duration_counts():
    runs = [(0, 40), (1, 9), (2, 51)]
    assert edges(window(runs, 200, 240)) == (200, 240)
    assert "lasts 40 ms, under 41 ms" in window(runs, 200, 240, min_duration=41).reason


def test_a_neighbour_that_only_touches_the_interval_does_not_win():
    found = window([(0, 41), (1, 6), (2, 6), (3, 47)], 200, 265)
    assert "mostly outside" in found.reason and np.isnan(found.start)


def test_not_found_gives_the_best_similarity_seen():
    runs = [(0, 30), (1, 40), (2, 30)]
    found = window(runs, 150, 345, noise=0.6)
    assert np.isnan(found.start) and "similarity of 0.9" in found.reason
    lenient = window(runs, 150, 345, noise=0.6, min_similarity=0)
    assert lenient == Window(150, 345, found.similarity)


def test_the_expected_sign_picks_among_runs():
    assert TEMPLATES[0, 0] > 0 > TEMPLATES[1, 0]
    assert edges(window([(0, 60), (1, 40)], 0, 495, sign="negative")) == (300, 495)
    assert "no run is negative at first" in window([(0, 100)], 0, 495, sign="negative").reason
