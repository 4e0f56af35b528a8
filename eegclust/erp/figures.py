"""The figures of an ERP analysis."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from eegclust.erp.analysis import Analysis
from eegclust.erp.erps import Erps
from eegclust.erp.maps import centred, correlations, field_power
from eegclust.erp.segmentation import picks_of, unbroken_runs
from eegclust.report.page import Picture
from eegclust.report.plotting import GREY, colour, draw_scalp, panels, placed_channels

TIME = "Time (ms)"
MAPS_PER_ROW = 7


def cell_name(erps: Erps, group: str, condition: str) -> str:
    return condition if len(erps.members) == 1 else f"{group}, {condition}"


def erp_pictures(analysis: Analysis) -> dict[str, Picture]:
    """By name, the figures for which there is something to draw."""
    erps, n_components = analysis.erps, len(analysis.settings.components)
    n_cells = len(erps.members) * len(erps.conditions)
    n_measured = analysis.spans["component"].nunique() * len(erps.members)
    n_lines = len(analysis.similarity_by_k) * n_cells
    pictures = [
        Picture(
            "field_power",
            "Field power, coloured by cluster",
            partial(_field_power, analysis),
            "The grand average's spread over channels. Black bars are the windows.",
            (8, 0.6 + 1.7 * n_cells),
        ),
        maps_picture("cluster_maps", "Each cluster's mean map", erps, _cluster_maps(analysis)),
        Picture(
            "correlations",
            "Correlation between the maps of any two times",
            partial(_correlations, analysis),
            "A window is a square of similar maps.",
            (1 + 3.6 * min(n_cells, 2), 3.4 * math.ceil(n_cells / 2)),
        ),
        Picture(
            "windows_by_k",
            "The windows at neighbouring numbers of clusters",
            partial(_windows_by_k, analysis),
            "Grey is the search interval. Whiskers are the borders' 95% bootstrap intervals.",
            (8, (1.1 + 0.16 * n_lines) * math.ceil(n_components / 2)),
        ),
    ]
    if maps := analysis.mean_maps():
        titled = {f"{name}\n{cell_name(erps, *cell)}": m for (*cell, name), m in maps.items()}
        pictures.append(maps_picture("window_maps", "Each window's mean map", erps, titled))
    if n_measured:
        caption = "Mean and standard error over subjects. Amplitudes are measured in the shade."
        size = (8, 3 * math.ceil(n_measured / 2))
        pictures.append(Picture("waveforms", "Waveforms", partial(_waves, analysis), caption, size))
    return {picture.name: picture for picture in pictures}


def maps_picture(name: str, title: str, erps: Erps, maps: Mapping[str, np.ndarray]) -> Picture:
    width = 1.4 if len(placed_channels(erps.positions)) else 1.9
    size = (1 + width * min(len(maps), MAPS_PER_ROW), 1.9 * math.ceil(len(maps) / MAPS_PER_ROW))
    return Picture(name, title, partial(_maps, erps, maps), "Against the average reference.", size)


def _maps(erps: Erps, maps: Mapping[str, np.ndarray], figure: Figure) -> None:
    """On the head, or as bars where too few positions are known."""
    placed = placed_channels(erps.positions)
    on_head = len(placed) > 0
    limit = max(np.abs(values[placed] if on_head else values).max() for values in maps.values())
    all_axes = panels(figure, len(maps), MAPS_PER_ROW, sharey=not on_head)
    for axes, (title, values) in zip(all_axes, maps.items(), strict=True):
        axes.set_title(title, fontsize=9)
        if on_head:
            image = draw_scalp(axes, values, erps.positions, limit)
        else:
            axes.barh(erps.ch_names, values, color=np.where(values > 0, "#B2182B", "#2166AC"))
            axes.set(xlim=(-limit, limit), ylim=(len(values) - 0.4, -0.6), xlabel=erps.unit)
            axes.set_yticks(range(0, len(values), math.ceil(len(values) / 8)))
    if on_head:
        figure.colorbar(image, ax=all_axes, shrink=0.7, label=erps.unit)


def _cluster_maps(analysis: Analysis) -> dict[str, np.ndarray]:
    erps, maps = analysis.erps, {}
    for group, labels in analysis.labels.items():
        average = centred(erps.grand_average(group))
        for cluster in range(labels.max() + 1):
            title = f"cluster {cluster}"
            maps[cell_name(erps, group, title)] = average[labels == cluster].mean(axis=0)
    return maps


def _cells(analysis: Analysis) -> list[tuple[str, np.ndarray, np.ndarray, pd.DataFrame]]:
    """Per group and condition: a title, the grand average, its labels, and the windows found."""
    erps, found = analysis.erps, analysis.windows.dropna(subset="start_ms")
    return [
        (
            cell_name(erps, group, condition),
            maps,
            labels[index],
            found[(found["group"] == group) & (found["condition"] == condition)],
        )
        for group, labels in analysis.labels.items()
        for index, (condition, maps) in enumerate(
            zip(erps.conditions, erps.grand_average(group), strict=True)
        )
    ]


def _field_power(analysis: Analysis, figure: Figure) -> None:
    times, cells = analysis.erps.times, _cells(analysis)
    top = max(field_power(maps).max() for _, maps, _, _ in cells)
    all_axes = panels(figure, len(cells), 1, sharex=True)
    for axes, (title, maps, labels, windows) in zip(all_axes, cells, strict=True):
        power, half = field_power(maps), (times[1] - times[0]) / 2
        for run in unbroken_runs(labels):
            span = np.r_[times[run.start] - half, times[run], times[run.stop - 1] + half]
            heights = np.interp(span, times, power)
            axes.fill_between(span, heights, color=colour(labels[run.start]), linewidth=0)
        axes.plot(times, power, color="black", linewidth=0.7)
        for row in windows.itertuples():
            axes.plot([row.start_ms, row.end_ms], [1.06 * top] * 2, "k|-")
            axes.text((row.start_ms + row.end_ms) / 2, 1.1 * top, row.component, ha="center")
        axes.set(xlim=times[[0, -1]], ylim=(0, 1.3 * top), ylabel=analysis.erps.unit)
        axes.set_title(title, loc="left")
    all_axes[-1].set_xlabel(TIME)
    count = max(labels.max() for labels in analysis.labels.values()) + 1
    handles = [Patch(color=colour(cluster), label=str(cluster)) for cluster in range(count)]
    figure.legend(
        handles=handles, title="Cluster", loc="outside right upper", ncols=1 + count // 11
    )


def _correlations(analysis: Analysis, figure: Figure) -> None:
    first, last = analysis.erps.times[[0, -1]]
    cells = _cells(analysis)
    all_axes = panels(figure, len(cells), 2)
    for axes, (title, maps, _, windows) in zip(all_axes, cells, strict=True):
        extent = (first, last, first, last)
        image = axes.imshow(
            correlations(maps), "RdBu_r", vmin=-1, vmax=1, origin="lower", extent=extent
        )
        for row in windows.itertuples():
            corner, side = (row.start_ms, row.start_ms), row.duration_ms
            axes.add_patch(Rectangle(corner, side, side, fill=False, color="gold", linewidth=1.5))
            box = {"facecolor": "white", "linewidth": 0, "pad": 1}
            place = (row.start_ms, row.end_ms)
            axes.annotate(
                row.component, place, (-2, 2), textcoords="offset points", ha="right", bbox=box
            )
        axes.set(title=title, xlabel=TIME, ylabel=TIME)
    figure.colorbar(image, ax=all_axes, shrink=0.8, label="r")


def _waves(analysis: Analysis, figure: Figure) -> None:
    erps = analysis.erps
    components = {component.name: component for component in analysis.settings.components}
    spans = analysis.spans.groupby(["component", "group"], sort=False)
    for axes, ((name, group), rows) in zip(
        panels(figure, len(spans), 2, sharey=len(erps.members) > 1), spans, strict=True
    ):
        picks = picks_of(components[name], erps.ch_names)
        waves = erps.data[..., picks].mean(axis=-1)[erps.members[group]]
        shared = len(rows.drop_duplicates(["start_ms", "end_ms"])) == 1
        for index, row in enumerate(rows.itertuples()):
            mean = waves[:, index].mean(axis=0)
            axes.plot(erps.times, mean, color=colour(index), label=row.condition)
            if len(waves) > 1:
                error = waves[:, index].std(axis=0, ddof=1) / np.sqrt(len(waves))
                band = (erps.times, mean - error, mean + error)
                axes.fill_between(*band, color=colour(index), alpha=0.25, linewidth=0)
            if index == 0 or not shared:
                shade = GREY if shared else colour(index)
                axes.axvspan(row.start_ms, row.end_ms, color=shade, alpha=0.2, linewidth=0)
        axes.axhline(0, color=GREY, linewidth=0.6)
        title = cell_name(erps, group, f"{name} at {', '.join(components[name].channels)}")
        axes.set(title=title, xlabel=TIME, ylabel=erps.unit, xlim=erps.times[[0, -1]])
        axes.legend(axes.lines[: len(rows)], erps.conditions)


def _windows_by_k(analysis: Analysis, figure: Figure) -> None:
    components, erps = analysis.settings.components, analysis.erps
    for axes, component in zip(panels(figure, len(components), 2), components, strict=True):
        axes.axvspan(component.start, component.end, color=GREY, alpha=0.2, linewidth=0)
        table = analysis.windows_by_k[analysis.windows_by_k["component"] == component.name]
        cells = table.groupby(["group", "condition"], sort=False)
        chosen = analysis.windows[analysis.windows["component"] == component.name]
        handles = []
        for index, ((cell, rows), row) in enumerate(zip(cells, chosen.itertuples(), strict=True)):
            offset = 0.8 * ((index + 0.5) / len(cells) - 0.5)
            _bars(axes, rows, offset, 0.7 / len(cells), colour(index))
            if not row.reason:  # At two heights, since the intervals can overlap.
                y, step = analysis.n_clusters + offset, 0.15 / len(cells)
                axes.plot([row.start_low_ms, row.start_high_ms], [y - step] * 2, "k|-", lw=0.8)
                axes.plot([row.end_low_ms, row.end_high_ms], [y + step] * 2, "k|-", lw=0.8)
            handles.append(Patch(color=colour(index), label=cell_name(erps, *cell)))
        ks = list(analysis.similarity_by_k.index)
        axes.set(title=component.name, xlabel=TIME, ylabel="k", yticks=ks)
        axes.set_ylim(ks[-1] + 0.5, ks[0] - 0.5)
    figure.legend(handles=handles, loc="outside lower center", ncols=4)


def _bars(axes: Axes, rows: pd.DataFrame, offset: float, height: float, shade: str) -> None:
    axes.use_sticky_edges = False
    for row in rows.itertuples():
        y = row.n_clusters + offset
        if row.reason:
            across = axes.get_yaxis_transform()
            axes.text(0.5, y, "not found", color=shade, ha="center", va="center", transform=across)
        else:
            axes.barh(y, row.duration_ms, height, left=row.start_ms, color=shade)
