"""Time and resident memory of `eegclust cluster` on whole studies. It needs 5 GB of free disk."""

import argparse
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
import psutil
from scipy.signal import lfilter

from benchmarks.scale import EEGCLUST
from benchmarks.timing import report_ratio
from eegclust import Result, metrics
from eegclust.support.text import format_size, parse_size

SFREQ = 256
SITES = mne.channels.make_standard_montage("biosemi64").ch_names


def write_recording(path: Path, n_channels: int, seconds: int, seed: int) -> np.ndarray:
    """An EDF with mains, and with alpha in half of its spans of 10 s. Returns each 2 s's state."""
    rng, t = np.random.default_rng(seed), np.arange(seconds * SFREQ) / SFREQ
    states = np.repeat(rng.integers(2, size=seconds // 10), 5)
    alpha = np.repeat(states, 2 * SFREQ) * np.sin(
        20 * np.pi * t + rng.normal(0, 0.1, len(t)).cumsum()
    )
    signal = np.empty((n_channels, len(t)))
    for row, gain in zip(signal, np.linspace(0, 4, n_channels), strict=True):
        row[:] = (
            lfilter([1], [1, -0.9], rng.normal(size=len(t)))
            + gain * alpha
            + np.sin(100 * np.pi * t)
        )
    info = mne.create_info(SITES[:: 64 // n_channels], SFREQ, "eeg")
    mne.io.RawArray(5e-6 * signal, info, verbose="error").export(path, verbose="error")
    return states


def measure(what: str, out: Path, *arguments: object) -> tuple[float, int]:
    """The seconds, and the most that the command and its workers held together."""
    command = [EEGCLUST, *map(str, arguments), "--out", out, "--quiet"]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(p.memory_info().rss for p in [run, *run.children(True)]))
            time.sleep(0.02)
    if run.returncode:
        raise SystemExit(f"{what} ended with status {run.returncode}.")
    seconds, work = time.perf_counter() - start, Result(out).record["work"]
    print(
        f"{what}: {seconds:.0f} s, {format_size(peak)}, {work['recordings_read']} read", flush=True
    )
    return seconds, peak


def run_all(folder: Path, n_subjects: int, memory: str) -> None:
    files = [folder / f"sub-{i:03}.edf" for i in range(n_subjects + 1)]
    states = [write_recording(path, 64, 300, seed) for seed, path in enumerate(files)]
    night = write_recording(folder / "night.edf", 8, 8 * 3600, 0)
    budget, study = ("--memory", memory), folder / "study"
    measure("a first run, which compiles", folder / "first", "cluster", files[0], *budget)
    few = measure("4 subjects", folder / "few", "cluster", *files[:4], *budget)
    runs = [few, measure(f"{n_subjects} subjects", study, "cluster", *files[:-1], *budget)]
    print(f"  ARI {metrics.ari(np.concatenate(states[:-1]), Result(study).labels['cluster']):.2f}")
    runs += [
        measure("  again with another k", study, "cluster", *files[:-1], "-k", 3, *budget),
        measure("  and one more subject", study, "cluster", *files, *budget),
        measure("  aligned", study, "cluster", *files, "--align", "subject", *budget),
        measure(
            "  assigned by `predict`", folder / "new", "predict", folder / "few", *files, *budget
        ),
        measure("a night", folder / "night", "cluster", folder / "night.edf", *budget),
    ]
    print(f"  ARI {metrics.ari(night, Result(folder / 'night').labels['cluster']):.2f}")
    report_ratio(
        f"time for {n_subjects} subjects / for 4", [runs[1][0]], [few[0]], at_most=n_subjects / 4
    )
    report_ratio(
        f"most memory / {memory}", [max(peak for _, peak in runs)], [parse_size(memory)], at_most=1
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.study", description=__doc__)
    parser.add_argument("--subjects", type=int, default=40)
    parser.add_argument("--memory", default="1GB")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        run_all(Path(name), options.subjects, options.memory)


if __name__ == "__main__":
    main()
