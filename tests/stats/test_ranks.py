import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from eegclust.compare.protocols import metric_names
from eegclust.compare.published import published_figures, verdict
from eegclust.engine.methods import NOT_BUILT, MethodTable
from eegclust.stats import ranks


def test_ranks_share_ties_and_skip_incomplete_rows():
    means = pd.DataFrame({"a": [0.50001, 0.9, 0.1], "b": [0.5, 0.2, np.nan], "c": [0.1, 0.3, 0.9]})
    scores = ranks.comparable(means)
    assert ranks.average_ranks(scores).tolist() == [1.25, 2.25, 2.5]
    assert ranks.wins(scores).tolist() == [2, 1, 0]
    assert ranks.wins(ranks.comparable(means, lower_is_better=True)).tolist() == [0, 1, 1]


@pytest.mark.parametrize("digits", [1, 4])
def test_wilcoxon_holm_agrees_with_scipy_and_statsmodels(digits):
    values = np.random.default_rng(0).normal(size=(8, 3)) + np.arange(3)
    scores = pd.DataFrame(values.round(digits), columns=list("abc"))
    pairs = ranks.wilcoxon_holm(scores)
    differences = [
        (scores[a] - scores[b]).round(8) for a, b in pairs[["method", "other"]].to_numpy()
    ]
    exact = stats.PermutationMethod()
    expected = [stats.wilcoxon(difference, method=exact).pvalue for difference in differences]
    assert pairs["p"].tolist() == pytest.approx(expected)
    assert pairs["p_holm"].tolist() == pytest.approx(multipletests(expected, method="holm")[1])


def test_cliques_join_methods_that_do_not_differ():
    pairs = pd.DataFrame(
        [("a", "c", 0.01), ("d", "a", 0.01)], columns=["method", "other", "p_holm"]
    )
    average = pd.Series({"b": 2, "a": 1, "c": 3, "d": 4})
    assert ranks.cliques(average, pairs) == [["a", "b"], ["b", "c", "d"]]


def test_verdicts():
    assert [verdict(ours, 0.5) for ours in (0.52, 0.53, 0.47)] == [
        "reproduced",
        "exceeded",
        "not reached",
    ]
    assert verdict(0.41, 0.5, sd=0.05) == "reproduced"
    assert verdict(90, 100, lower_is_better=True) == "exceeded"


@pytest.mark.parametrize("paper", ["cogeegc", "shveegc", "conseegc", "feec"])
def test_published_figures_use_our_names(paper):
    figures = published_figures(paper)
    assert set(figures["method"]) <= {*MethodTable().entries, *NOT_BUILT}
    assert set(figures["metric"]) <= {*metric_names(), ""}
    assert (figures["note"] != "")[(figures["metric"] == "") & (figures["dataset"] != "all")].all()
