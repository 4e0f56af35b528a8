"""The three sentences that lead the report: what was found, how sure, and what to check."""

from collections.abc import Iterable, Iterator

import numpy as np

from eegclust.discovery.analysis import ALPHA, Discovery
from eegclust.discovery.confounds import looks_like_artefact
from eegclust.discovery.density import CLUSTER_COST
from eegclust.discovery.stability import STABLE

FEW_TRIALS = 12
"""A cluster smaller than this can hardly show a clear gap, however far away it lies."""
MANY_OUTLIERS = 0.05
FACTORS = {
    "subject": "the subject",
    "session": "the session",
    "run": "the run",
    "file": "the file",
    "drift": "time (drift, or a lasting change of state)",
    "order": "the order of the trials in the file",
    "mains phase": "the phase of mains",
    "artefacts": "artefacts (large swings or flat channels)",
    "amplitude": "overall amplitude",
}
ALIGNED = {"subject": ("subject",), "run": ("session", "run", "file")}
"""The confounds for which each way of aligning is the remedy."""
REMEDIES = {
    "subject": "to look for clusters within subjects, add --align subject",
    "session": "to look for clusters within runs, add --align run",
    "run": "to look for clusters within runs, add --align run",
    "file": "to look for clusters within runs, add --align run",
    "drift": "compare the timeline with what happened during the recording",
    "order": "if the trials are in the order of recording, suspect a slow change",
    "mains phase": "remove mains with --notch 50, --notch 60 or --bandpass 1,40",
    "artefacts": "see the typical trials, and set a limit in µV such as --set dataset.reject=300",
    "amplitude": "take amplitude out with --features unit_gain,log_spectrum",
}


def answer(found: Discovery) -> list[str]:
    return [_what(found), _how_sure(found), f"Check: {'; '.join(_checks(found))}."]


def joined(words: Iterable[object], link: str = "and") -> str:
    *first, last = map(str, words)
    return f"{', '.join(first)} {link} {last}" if first else last


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}"


def _following(found: Discovery, how: str) -> list[str]:
    return [each.factor for each in found.confounds if each.follows == how]


def _what(found: Discovery) -> str:
    n, k, view = len(found.trials), len(found.clusters), found.selection.view.name
    sizes = joined(np.sum(found.labels == cluster) for cluster in found.clusters)
    confounds = [FACTORS[factor] for factor in _following(found, "yes")]
    if found.verdict == "separate clusters":
        if confounds:
            return (
                f"The {n} trials fall into {k} separate clusters, but these merely follow "
                f"{joined(confounds)}, so do not take them as a finding."
            )
        if found.gaps().min() < CLUSTER_COST:
            return (
                f"The {n} trials hold separate clusters in their {view}, but not all of the {k} "
                f"reported ({sizes} trials) are apart."
            )
        return f"The {n} trials fall into {k} separate clusters ({sizes} trials) by their {view}."
    aside = f"; they merely follow {joined(confounds)}" if confounds else ""
    if found.settings.labels:
        return (
            f"The {n} trials were assigned to the {k} given classes ({sizes} trials) by their "
            f"{view}, with no clear gap between them{aside}."
        )
    if found.selection.clearest.is_clear and not len(found.null):
        return f"The {n} trials were cut into {k} parts ({sizes} trials) that are not apart{aside}."
    if found.verdict == "continuum":
        return (
            f"No separate clusters were found: the {n} trials form a continuum, which can be cut "
            f"stably into {k} parts ({sizes} trials) by their {view}{aside}."
        )
    return (
        f"No structure was found in the {n} trials: the {k} parts reported ({sizes} trials) "
        f"are an arbitrary cut{aside}."
    )


def _how_sure(found: Discovery) -> str:
    matched = int(np.sum(found.null >= found.selection.evidence))
    if not len(found.null):
        least = min(np.sum(found.member_labels == cluster) for cluster in found.clusters)
        caveat = f"; {least} trials are too few to show one" if least < FEW_TRIALS else ""
        test = f"There is no clear gap in density between them (p = 1{caveat})"
    elif found.p_value < ALPHA:
        test = (
            f"{matched or 'None'} of {len(found.null)} simulated single populations had gaps as "
            f"clear ({p_text(found.p_value)})"
        )
    else:
        test = f"A single population often has gaps as clear ({p_text(found.p_value)})"
    is_stable = found.stability >= STABLE
    link = "and" if is_stable == (found.p_value < ALPHA) else "but"
    fate = "comes back" if is_stable else "changes" + " somewhat" * (found.stability > 0.5)
    return (
        f"{test}, {link} the cut {fate} when half of the "
        f"{found.selection.resampled_by} are left out (stability {found.stability:.2f} of 1)."
    )


def _checks(found: Discovery) -> list[str]:
    return [*_about_the_cut(found), *_about_the_trials(found)][:2] or [_last_word(found)]


def _about_the_cut(found: Discovery) -> Iterator[str]:
    """What a reader should look into, the most pressing first."""
    confounds, partly = _following(found, "yes"), _following(found, "partly")
    if confounds and confounds[0] in ALIGNED.get(found.settings.align or "", ()):
        yield "aligning did not remove this, so cluster each apart"
    elif confounds:
        yield REMEDIES[confounds[0]]
    clearest = found.selection.clearest
    if found.p_value < ALPHA:
        if found.gaps().min() < CLUSTER_COST:
            pair = np.unravel_index(found.gaps().argmin(), found.gaps().shape)
            numbers = joined(sorted(found.clusters[i] for i in pair))
            yield f"clusters {numbers} have no gap between them"
    elif len(found.null) and found.settings.ordered and "order" in partly:
        yield "if the file is sorted by kind and not by time, add --set ordered=false"
    elif clearest.is_clear and not len(found.null):
        view = found.selection.views[clearest.view].name
        yield f"the default search sees gaps between {clearest.n_clusters} clusters in the {view}"
    if partly and not confounds:
        yield f"the cut partly follows {joined(FACTORS[factor] for factor in partly)}"


def _about_the_trials(found: Discovery) -> Iterator[str]:
    table, members = found.table, found.members
    is_named = "artefacts" in (*_following(found, "yes"), *_following(found, "partly"))
    if table.layout.kind == "time" and not is_named:
        odd = looks_like_artefact(table, members)
        if suspects := [c for c in found.clusters if odd[found.member_labels == c].mean() > 0.5]:
            yield f"most of cluster {joined(suspects)} has large swings or flat channels"
    if (share := np.mean(found.labels < 0)) > MANY_OUTLIERS:
        yield f"{share:.0%} of the trials were set aside as outliers"
    if table.sfreq and np.median(table.get("trend", members)) > 0.5:
        yield "a slow slope makes up most of each trial; unless it is signal, add --bandpass 1,40"


def _last_word(found: Discovery) -> str:
    if found.verdict == "separate clusters":
        if found.selection.view.name in ("waveform", "shape"):
            return (
                "see on the map that the clusters are not pieces of one curve, which a strong "
                "peak of varying latency or frequency makes and this test can take for clusters"
            )
        tested = [each.factor for each in found.confounds]
        cleared = f"the clusters do not follow {joined(tested, 'or')}, so " if tested else ""
        return f"{cleared}look at what sets each apart, and see if it holds in new data"
    return (
        "treat the parts as ranges, not as kinds of trial; if you expected kinds, try the "
        "--channels, times or --features in which they should differ"
    )
