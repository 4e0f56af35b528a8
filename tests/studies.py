"""Recordings with two known states, as MNE objects and as files."""

from pathlib import Path

import mne
import numpy as np
from sklearn.metrics import adjusted_rand_score

from eegclust.datasets.channels import standard_positions
from tests.discovery.simulate import pink

SITES = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2"]
QUICK = {"n_surrogates": 39, "max_clusters": 4}
QUICK_FLAGS = ("--set", "n_surrogates=39", "--set", "max_clusters=3", "--jobs", "1")


def recording(seed=0, seconds=40, sites=SITES, sfreq=128.0, alpha=1.5, smooth=True):
    """The Raw, and for each 2 s whether it has alpha at the back. `smooth` noise is shared by
    neighbours, as on a scalp; other noise is each channel's own."""
    rng, t = np.random.default_rng(seed), np.arange(round(seconds * sfreq)) / sfreq
    states, places = rng.permutation(seconds // 2) % 2, standard_positions(sites)
    signal = pink(rng, (len(sites), len(t)))
    if smooth:
        mixing = np.exp(-np.sum((places[:, None] - places) ** 2, axis=2) / 0.07**2)
        signal = 0.4 * signal + mixing / np.linalg.norm(mixing, axis=1)[:, None] @ pink(
            rng, signal.shape
        )
    gains = alpha * np.exp(-np.sum((places - places[-1] * [0, 1, 1]) ** 2, axis=1) / 0.1**2)
    wander = np.cumsum(rng.normal(0, 0.15, len(t)))  # Else its phase would part the windows.
    signal += np.outer(gains, states[(t // 2).astype(int)] * np.sin(20 * np.pi * t + wander))
    info = mne.create_info(list(sites), sfreq, "eeg")
    return mne.io.RawArray(1e-5 * signal, info, verbose="error"), states


def study(n_subjects, **options):
    raws, states = zip(*(recording(seed, **options) for seed in range(n_subjects)), strict=True)
    return list(raws), np.concatenate(states)


def save(raw, name, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    raw.save(name, overwrite=True, verbose="error", **{"fmt": "double"} | options)
    return str(name)


def save_study(raws):
    return [save(raw, f"study/sub-{i:02}_raw.fif") for i, raw in enumerate(raws, 1)]


def agreement(states, labels):
    """Outliers count against it."""
    return adjusted_rand_score(states, labels)


def notes(result, kind):
    told = result.provenance.notes if hasattr(result, "provenance") else result.notes
    return [note for note in told if note.kind == kind]
