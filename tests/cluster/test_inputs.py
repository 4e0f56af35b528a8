import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform

from eegclust.cluster import blocks
from eegclust.cluster.base import Workspace
from eegclust.cluster.cogeegc import CoGEEGc
from eegclust.cluster.conseegc import ConsEEGc
from eegclust.cluster.feec import FEEC
from eegclust.cluster.percentiles import pair_percentiles
from eegclust.cluster.shveegc import ShVEEGc
from eegclust.support.errors import InputError

X = np.random.default_rng(0).normal(size=(12, 8))
D = squareform(pdist(X))


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (CoGEEGc(alpha=1.5), "CoGEEGc: 'alpha' is 1.5. Give a number from 0 up to 1."),
        (CoGEEGc(alpha=float("nan")), "'alpha' is nan"),
        (CoGEEGc(delta=0), "'delta' is 0. Give a number above 0"),
        (CoGEEGc(delta="120%"), "a percentile such as '75%'"),
        (CoGEEGc(n_clusters=2.0), "a whole number from 1"),
        (CoGEEGc(n_clusters=True), "a whole number from 1"),
        (CoGEEGc(metric="euclidian"), "Did you mean 'euclidean'"),
        (CoGEEGc(metric_params={"alpha": 1}), "Move it out of metric_params"),
        (CoGEEGc(metric_params={"max_shif": 3}), "Did you mean 'max_shift'"),
        (CoGEEGc(metric="precomputed", metric_params={"p": 1}), "takes no metric_params"),
        (ShVEEGc(disp="printed", alpha=0), "every distance is 0"),
        (ShVEEGc(metric_params={"p": 1}), "takes no metric_params"),
        (ConsEEGc(sigma="-2x"), "such as '2x'"),
        (ConsEEGc(gamma3=-1), "'gamma3' is -1"),
        (FEEC(preference=3), "a number below 0"),
        (FEEC(incomplete=[0, 3]), "a boolean for each trial"),
    ],
)
def test_a_bad_parameter_is_refused_before_any_data(estimator, message):
    with pytest.raises(InputError, match=message):
        estimator._check_params()


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (X**2, "not square"),
        (1 / (1 + D), "similarities"),
        (-D, "Negative"),
        (np.triu(D), "not symmetric"),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_what_is_no_distance_matrix_is_refused(matrix, message, unit):
    with pytest.raises(InputError, match=message):
        CoGEEGc(metric="precomputed").fit(matrix * unit)


@pytest.mark.parametrize("trials", [X[0], X[:, None, None], X[:0], X[:, None, :0], [["a", "b"]]])
def test_what_is_no_array_of_trials_is_refused(trials):
    with pytest.raises(InputError):
        CoGEEGc().fit(trials)


def test_zeros_of_either_sign_are_one_trial():
    with pytest.raises(InputError, match="only 1 of the 2"):
        FEEC(2).fit([[0.0, 1.0], [-0.0, 1.0]])


def test_predict_needs_the_fitted_channels_and_length():
    fitted = FEEC().fit(X.reshape(12, 2, 4))
    with pytest.raises(InputError, match=r"\(2, 3\), the fitted ones \(2, 4\)"):
        fitted.predict(np.ones((1, 2, 3)))


def test_a_failed_fit_leaves_no_labels_of_an_earlier_one():
    estimator = ShVEEGc(3).fit(X)
    with pytest.raises(InputError):
        estimator.fit(X[:2])
    assert not hasattr(estimator, "labels_")


def test_shared_work_is_redone_only_when_its_inputs_change():
    work, calls = Workspace({}), []
    for key in (1, 1, 2, 2, 1):
        assert work.once("name", key, lambda key=key: calls.append(key) or key) == key
    assert calls == [1, 2, 1]


@given(
    seed=st.integers(0, 99),
    n=st.integers(3, 40),
    decimals=st.sampled_from([0, 1, 9]),
    unit=st.sampled_from([1e-20, 1, 1e20]),
    subset=st.booleans(),
)
def test_streamed_percentiles_equal_numpys(seed, n, decimals, unit, subset):
    rng = np.random.default_rng(seed)
    matrix = squareform(unit * pdist(rng.normal(size=(n, 2))).round(decimals)).astype(np.float32)
    among = np.sort(rng.permutation(n)[: max(2, n // 2)]) if subset else np.arange(n)
    percents = [0, 1, 33.3, 50, 99, 100]
    expected = np.percentile(squareform(matrix[np.ix_(among, among)]).astype(float), percents)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_VALUES", 100)
        np.testing.assert_allclose(pair_percentiles(matrix, percents, among), expected, rtol=1e-12)
