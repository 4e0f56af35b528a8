"""The four feature selectors."""

import numpy as np
import pytest
from scipy.stats import zscore
from sklearn.metrics import adjusted_rand_score as ari

from eegclust.baselines.regressions import NDFS, RSFS, RUFS, indicator_step, sparse_step
from eegclust.baselines.selection import Neighbourhoods, ridge_solver
from eegclust.baselines.udfs import UDFS, local_scatter, scatter_root
from tests.ties import in_the_last_bits, tied_sets

SELECTORS = [UDFS, NDFS, RSFS, RUFS]
SHAPES = pytest.mark.parametrize("shape", [(12, 30), (30, 12)], ids=["wide", "tall"])


def few_telling_features(n_trials, n_features, n_telling):
    rng, y = np.random.default_rng(0), np.arange(n_trials) % 2
    X = rng.normal(size=(n_trials, n_features))
    X[:, :n_telling] += 15 * y[:, None]
    return zscore(X), y


@SHAPES
def test_the_ridge_solver_in_either_space(shape):
    rng = np.random.default_rng(0)
    A, slack, R = (
        rng.normal(size=shape),
        rng.uniform(0.1, 9, shape[1]),
        rng.normal(size=(shape[1], 2)),
    )
    expected = np.linalg.solve(A.T @ A + np.diag(1 / slack), R)
    np.testing.assert_allclose(ridge_solver(A, slack)(R), expected)


@SHAPES
def test_sparse_steps_end_where_the_group_lasso_does(shape):
    from sklearn.linear_model import MultiTaskLasso

    rng = np.random.default_rng(0)
    X, targets, lengths = (
        rng.normal(1, 1, shape),
        rng.normal(2, 1, (shape[0], 2)),
        np.ones(shape[1]),
    )
    for _ in range(1000):
        W, fitted = sparse_step(X, targets, lengths, 8, np.ones(len(X)))
        lengths = np.linalg.norm(W, axis=1)
    peer = MultiTaskLasso(alpha=8 / (2 * len(X)), tol=1e-10).fit(X, targets)
    np.testing.assert_allclose(W, peer.coef_.T, atol=1e-3)
    np.testing.assert_allclose(fitted, peer.predict(X), atol=1e-3)


def test_indicator_steps_reach_orthonormal_columns_and_follow_a_strong_pull():
    G = np.array([[0.7, 0.01], [0.7, 0.01], [0.01, 0.7], [0.01, 0.7], [0.1, 0.1]])
    for winner in (0, 1):
        pull, stepped = np.zeros_like(G), G
        pull[4, 1 - winner] = 1e7
        for _ in range(3000):
            stepped = indicator_step(stepped, [pull * stepped])
        assert stepped[4, winner] > 10 * stepped[4, 1 - winner]
        np.testing.assert_allclose(stepped.T @ stepped, np.eye(2), atol=0.01)


@SHAPES
def test_the_local_scatter_by_its_formula(shape):
    X = np.random.default_rng(0).normal(size=shape)
    squares = ((X[:, None] - X) ** 2).sum(axis=2)
    unit, H = np.sort(squares)[:, 1:4].mean(), np.eye(4) - 1 / 4
    M = np.zeros((len(X), len(X)))
    for members in squares.argsort()[:, :4]:
        local = H @ X[members]
        M[np.ix_(members, members)] += H @ np.linalg.inv(local @ local.T / unit + np.eye(4)) @ H
    A, expected = scatter_root(X, local_scatter(Neighbourhoods.of(X, 3))), X.T @ M @ X
    np.testing.assert_allclose(A.T @ A, expected / expected.diagonal().mean(), atol=1e-9)


@pytest.mark.parametrize("method", SELECTORS)
def test_the_telling_features_are_ranked_first(method):
    X, y = few_telling_features(200, 20, 5)
    fitted = method(feature_share=0.1, random_state=0).fit(X)
    assert fitted.selected_.max() < 5
    assert ari(y, fitted.labels_) == 1


@pytest.mark.parametrize("method", SELECTORS)
def test_with_more_features_than_trials(method):
    X, y = few_telling_features(60, 200, 30)
    fitted = method(feature_share=0.01, random_state=0).fit(X)
    assert fitted.selected_.max() < 30
    assert ari(y, fitted.labels_) == 1


@pytest.mark.parametrize("method", SELECTORS)
def test_constant_features_are_not_selected(method):
    X, y = few_telling_features(200, 20, 5)
    fitted = method(feature_share=0.08, random_state=0).fit(np.c_[X, np.full((200, 4), 0.1)])
    assert fitted.selected_.max() < 5
    assert ari(y, fitted.labels_) == 1


@pytest.mark.parametrize("n_clusters", [2, 3, 4])
@pytest.mark.parametrize("case", ["copies", "few", "negatives", "ring"])
def test_rounding_does_not_change_what_udfs_keeps_of_data_that_lack_rank(case, n_clusters):
    X, udfs = tied_sets(24)[case], UDFS(n_clusters, random_state=0)
    kept = {tuple(udfs.fit(in_the_last_bits(X, seed)).selected_) for seed in range(4)}
    assert len(kept) == 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_udfs_does_not_take_an_average_reference_for_smoothness(dtype):
    X, y = few_telling_features(200, 20, 5)
    noise = X[:, 5:].reshape(200, 3, 5)
    X[:, 5:] = (noise - noise.mean(axis=1, keepdims=True)).reshape(200, 15)
    fitted = UDFS(feature_share=0.1, random_state=0).fit(X.astype(dtype))
    assert fitted.selected_.max() < 5
    assert ari(y, fitted.labels_) == 1


def test_udfs_takes_its_released_path_where_one_missing_direction_ties_with_none(monkeypatch):
    X = few_telling_features(200, 20, 5)[0]
    monkeypatch.delattr(UDFS, "_map_within")
    assert (
        len(
            UDFS(feature_share=0.1, random_state=0).fit(X - X.mean(axis=1, keepdims=True)).selected_
        )
        == 2
    )
