from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score as ari

from eegclust.cluster.exemplars import expand
from eegclust.cluster.feec import EEM, FEEC, costs_with_gaps
from eegclust.support.errors import InputError, MethodError
from tests.planted import blobs

LINE = np.array([0, 1, 2, 10, 11, 13.0])[:, None]


def total(C, exemplars, penalty):
    return C[sorted(exemplars)].min(axis=0).sum() + penalty * len(exemplars)


def plain_move(C, exemplars, candidate, penalty):
    if candidate in exemplars:
        return exemplars - {candidate} or exemplars
    moved = exemplars | {candidate}
    for old in sorted(exemplars, key=lambda old: total(C, moved - {old}, penalty)):
        if total(C, moved - {old}, penalty) < total(C, moved, penalty):
            moved = moved - {old}
    return moved


def with_gaps(seed):
    X, y = blobs(seed)
    rng = np.random.default_rng(seed)
    for row in rng.permutation(len(X))[:60]:
        X[row, rng.permutation(6)[:2]] = np.nan
    return X, y


@pytest.mark.parametrize("seed", range(5))
def test_six_points_on_a_line(seed):
    eem = EEM(random_state=seed).fit(LINE)
    assert eem.labels_.tolist() == [0, 0, 0, 1, 1, 1]
    details = eem._details()
    objective = details.pop("objective")
    assert (objective[0], objective[-1]) == (336, 169)
    assert details == {"exemplars": [1, 4], "preference": -81, "energy": 5, "energy_squared": 7}

    feec = FEEC(incomplete=np.arange(6) == 4, random_state=seed).fit(LINE)
    assert (feec.preference_, feec.exemplars_.tolist(), feec.objective_[-1]) == (-72.5, [1, 4], 152)


@given(seed=st.integers(0, 999), penalty=st.sampled_from([0.1, 1, 5]))
def test_the_search_equals_its_plain_statement(seed, penalty):
    C = np.random.default_rng(seed).exponential(size=(15, 25))
    exemplars, rng = {0}, np.random.default_rng(seed)
    for candidate in np.concatenate([rng.permutation(15) for _ in range(3)]):
        moved = plain_move(C, exemplars, candidate, penalty)
        if total(C, moved, penalty) < total(C, exemplars, penalty):
            exemplars = moved
    rng, everyone = np.random.default_rng(seed), np.ones(25, bool)
    found, totals = expand(C, penalty, np.array([0]), np.arange(15), everyone, rng, 3)
    assert set(found) == exemplars
    assert totals[-1] == pytest.approx(total(C, exemplars, penalty))


@given(seed=st.integers(0, 999), n_marked=st.sampled_from([0, 5]), times=st.sampled_from([0.2, 1]))
def test_the_objective_never_rises_and_no_single_move_lowers_it(seed, n_marked, times):
    X = np.random.default_rng(seed).normal(size=(14, 2))
    C, params = cdist(X, X, "sqeuclidean"), {"preference": f"{times}x", "random_state": seed}
    fitted = FEEC(incomplete=np.arange(14) < n_marked, **params).fit(X)
    found, penalty = set(fitted.exemplars_), -fitted.preference_
    assert np.all(np.diff(fitted.objective_) <= 0)
    assert fitted.objective_[-1] == pytest.approx(total(C, found, penalty), rel=1e-5)
    assert np.array_equal(fitted.labels_, C[fitted.exemplars_].argmin(axis=0))
    first_stage = EEM(**params).fit(X[n_marked:]).exemplars_ + n_marked
    candidates = {*first_stage, *range(n_marked)} if n_marked else set(range(14))
    assert found <= candidates
    for removed, added in product([None, *found], [None, *candidates]):
        if moved := (found - {removed} | {added}) - {None}:
            assert total(C, moved, penalty) >= total(C, found, penalty) * (1 - 1e-5)


def test_with_no_incomplete_trial_feec_is_eem():
    X = np.random.default_rng(0).normal(size=(80, 2))
    eem = EEM(random_state=1).fit(X)
    assert np.array_equal(FEEC(incomplete=0, random_state=1).fit(X).exemplars_, eem.exemplars_)


def test_a_fifth_is_marked_unless_there_are_real_gaps():
    no_gap, one_gap = np.zeros(50, bool), np.arange(50) == 3
    assert FEEC()._incomplete_trials(no_gap, 0).sum() == 10
    assert np.array_equal(FEEC()._incomplete_trials(one_gap, 0), one_gap)
    assert FEEC(incomplete=np.arange(50) == 4)._incomplete_trials(one_gap, 0).sum() == 2


@pytest.mark.parametrize("method", [EEM, FEEC])
@pytest.mark.parametrize("seed", range(3))
def test_planted_blobs(method, seed):
    X, y = blobs(seed)
    fitted = method(random_state=seed).fit(X)
    assert fitted.n_clusters_ == 5
    assert ari(y, fitted.labels_) >= 0.98


@pytest.mark.parametrize("seed", range(3))
def test_planted_blobs_with_gaps(seed):
    X, y = with_gaps(seed)
    fitted = FEEC(random_state=seed).fit(X)
    assert ari(y, fitted.labels_) >= 0.85
    assert np.isfinite(fitted.cluster_centers_).all()
    assert np.array_equal(fitted.predict(X), fitted.labels_)
    penalties = -fitted.preference_ * fitted.n_clusters_
    assert fitted.energy_squared_ + penalties == pytest.approx(fitted.objective_[-1], rel=1e-5)
    in_volts = FEEC(random_state=seed).fit(X.reshape(-1, 2, 3) * 1e-6)
    assert np.array_equal(in_volts.labels_, fitted.labels_)


@pytest.mark.parametrize(("metric", "power"), [("euclidean", 1), ("sqeuclidean", 2)])
def test_costs_with_gaps_equal_their_plain_statement(metric, power, small_blocks):
    points, whole = with_gaps(0)[0] + 1e7, blobs(1)[0][:4] + 1e7
    expected = (6 * np.nanmean((whole[:, None] - points) ** 2, axis=2)) ** (power / 2)
    np.testing.assert_allclose(costs_with_gaps(whole, points, metric), expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("estimator", "X", "message"),
    [
        (FEEC(), [[1, 2], [3, 4], [np.nan, np.nan]], "Trial 2 holds nothing but NaN"),
        (FEEC(), [[1, 2], [3, np.nan], [np.nan, 6]], "two complete trials, and has 1 of 3"),
        (FEEC(metric="cosine"), [[1, 2], [3, 4], [np.nan, 6]], "Trial 2 holds NaN"),
        (FEEC(incomplete=[True, False]), LINE, "2 entries, but there are 6"),
    ],
)
def test_unusable_gaps_are_refused(estimator, X, message):
    with pytest.raises(InputError, match=message):
        estimator.fit(X)


@pytest.mark.parametrize("k", [1, 2, 3, 5, 12])
def test_the_preference_is_searched_for_a_number_of_clusters(k):
    X, _ = blobs(per_class=12)
    fitted = FEEC(k, random_state=0).fit(X)
    assert len(set(fitted.labels_)) == k
    again = FEEC(preference=fitted.preference_, random_state=0).fit(X)
    assert np.array_equal(again.labels_, fitted.labels_)


def test_a_number_that_no_preference_gives_is_a_failure():
    equally_far = 1 - np.eye(6)
    with pytest.raises(MethodError, match="No preference gave 3 clusters, only such as 1 and 6"):
        EEM(3, metric="precomputed").fit(equally_far)


def test_mostly_identical_trials():
    X = np.array([0.0] * 10 + [1, 5])[:, None]
    assert EEM().fit(X).n_clusters_ == 3
    assert EEM(2).fit(X).labels_.tolist() == [0] * 11 + [1]


def test_a_search_cut_short_says_so():
    assert "max_iter=1" in EEM(max_iter=1).fit(LINE)._details()["note"]
