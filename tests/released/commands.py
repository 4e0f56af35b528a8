"""Small inputs, and the commands whose results `tools.record_release` keeps for each release.

Only the public surface is used, so that this runs under any release. Never change an input or a
command that has been recorded: add another.
"""

from pathlib import Path

import mne
import numpy as np
import pandas as pd
import yaml

import eegclust

CHANNELS = ["Fp1", "Fp2", "C3", "Cz", "C4", "Pz", "O1", "O2"]
SFREQ = 128.0
QUICK = "--set n_surrogates=39 --set max_clusters=4"
ERP = "--component N2:140:300:Cz,Pz -k 4 --set n_bootstrap=20 --set neighbouring_k=1"

COMMANDS = {
    "run": "run study.yaml",
    "sweep": "sweep study.yaml --param delta --values 10%,30%,60%",
    "reproduce": "reproduce feec --quick --simulated",
    "cluster": f"cluster sub-01_raw.fif sub-02_raw.fif {QUICK}",
    "cluster-events": "cluster sub-01_raw.fif --events rest,task --tmin 0 --tmax 1.5 "
    f"--bandpass 1,40 --resample 64 --set dataset.reference=average {QUICK}",
    "cluster-waveform": f"cluster bursts.npz {QUICK}",
    "cluster-covariance": "cluster sub-01_raw.fif sub-02_raw.fif --features covariance,tangent "
    f"--align subject -k 2 {QUICK}",
    "cluster-method": f"cluster bursts.npz --method kshape -k 3 {QUICK}",
    "cluster-labels": f"cluster sub-01_raw.fif --window 2 --labels few.csv {QUICK}",
    "cluster-sample": "cluster sub-01_raw.fif sub-02_raw.fif --window 1 --set max_trials=80 "
    + QUICK,
    "predict": "predict cluster sub-03_raw.fif",
    "predict-waveform": "predict cluster-waveform more_bursts.npz",
    "predict-covariance": "predict cluster-covariance sub-03_raw.fif",
    "erp": f"erp p?-ave.fif {ERP}",
    "erp-recordings": f"erp p?_raw.fif --conditions A,B --tmin -0.1 --tmax 0.49 {ERP}",
}
"""By the name of its result folder. A later command may read an earlier one's."""


def bursts(seed):
    """Whole numbers, so that their checksum is the same on any processor."""
    rng, t = np.random.RandomState(seed), np.linspace(-1, 1, 64)
    classes = rng.permutation(48) % 3
    waves = np.exp(-4 * t**2) * np.sin(12 * t + 2.1 * classes[:, None]) * (1 + classes[:, None] / 9)
    return np.round(400 * waves[:, None] + rng.normal(0, 90, (48, 2, 64))), classes


def recording(seed):
    """Forty spans of 2 s with offsets and mains. Those of `task` have alpha at the back."""
    rng, t = np.random.RandomState(seed), np.arange(40 * 256) / SFREQ
    states = rng.permutation(40) % 2
    alpha = np.repeat(states, 256) * np.sin(2 * np.pi * 10.2 * t)
    signal = rng.normal(size=(8, len(t))) + np.outer([0, 0, 0.3, 0.3, 0.3, 1, 2, 2], alpha)
    signal += 2 * np.sin(2 * np.pi * 50 * t) + rng.normal(0, 20, (8, 1))
    signal[2, 1300:1310] += 80
    raw = mne.io.RawArray(1e-5 * signal, mne.create_info(CHANNELS, SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(
        mne.Annotations(2 * np.arange(40), 2, np.array(["rest", "task"])[states])
    )


def averages(seed):
    """Shape (conditions, channels, times): three waves, of which the second grows in B."""
    rng, times = np.random.RandomState(seed), np.arange(-10, 50) * 10.0
    maps = np.random.RandomState(0).normal(size=(3, 8))
    waves = np.exp(-(((times - np.array([[80], [220], [380]]) - rng.normal(0, 8)) / 55) ** 2))
    clean = np.array([maps.T @ (waves * [[1], [gain], [1]]) for gain in (1, 1.8)])
    return 1e-6 * (clean + rng.normal(0, 0.03, clean.shape))


def write_inputs():
    """Into the working directory."""
    for name, seed in (("bursts", 0), ("more_bursts", 1)):
        X, y = bursts(seed)
        np.savez(name, X=X, y=y, sfreq=64)
    config = {
        "datasets": [{"name": "bursts", "path": "bursts.npz"}],
        "features": "none",
        "methods": ["cogeegc", "shveegc", "conseegc", "feec", "kmeans", "kshape"],
        "protocols": ["blind", "paper", "chance"],
        "repeats": 1,
    }
    Path("study.yaml").write_text(yaml.safe_dump(config))
    for seed in (1, 2, 3):
        recording(seed).save(f"sub-0{seed}_raw.fif", verbose="error")
    known = [*recording(1).annotations.description[:10], *[""] * 30]
    pd.DataFrame({"trial": range(40), "label": known}).to_csv("few.csv", index=False)
    info = mne.create_info(CHANNELS, 100.0, "eeg")
    for seed in (1, 2, 3, 4):
        data = averages(seed)
        evokeds = [mne.EvokedArray(x, info, -0.1, c) for x, c in zip(data, "AB", strict=True)]
        mne.write_evokeds(f"p{seed}-ave.fif", evokeds, verbose="error")
        raw = mne.io.RawArray(np.hstack([*(0.5 * data), *(1.5 * data)]), info, verbose="error")
        raw.set_annotations(mne.Annotations(0.1 + 0.6 * np.arange(4), 0, list("ABAB")))
        raw.save(f"p{seed}_raw.fif", verbose="error")


def arguments(name):
    return [*COMMANDS[name].split(), "--out", name, "--jobs", "1"]


def fitted_estimators():
    X, y = bursts(0)
    erps = np.array([averages(seed) for seed in (1, 2, 3)]).swapaxes(2, 3)
    consensus = eegclust.ERPConsensus(
        ["N2:140:300:Cz"], n_clusters=4, n_bootstrap=0, random_state=0
    )
    return {
        "CoGEEGc": eegclust.CoGEEGc(n_clusters=3).fit(X),
        "ShVEEGc": eegclust.ShVEEGc(n_clusters=3, random_state=0).fit(X),
        "ConsEEGc": eegclust.ConsEEGc(random_state=0).fit(X, np.where(np.arange(48) < 12, y, -1)),
        "FEEC": eegclust.FEEC(n_clusters=3, random_state=0).fit(X),
        "ERPConsensus": consensus.fit(erps, times=np.arange(-10, 50) * 10.0, ch_names=CHANNELS),
    }
