"""The table of significant clusters, and choosing a cluster by coordinate."""

from dataclasses import astuple
from typing import Any

import numpy as np
from scipy import special

from postspm.inference import citations
from postspm.inference.intervals import Intervals, intervals
from postspm.inference.selection import NO_ADJUSTMENT, peak_effects
from postspm.inference.thresholds import SIGNIFICANT, Significance
from postspm.model.contrast import ContrastMap
from postspm.model.errors import unsupported
from postspm.model.notes import Note
from postspm.model.section import ClassFigure, ClassMap, Figure, IntervalFigure, Section, Table, coordinate_columns
from postspm.model.wording import counted, percent, point, voxels_are
from postspm.spatial.clusters import Clusters
from postspm.stats.arrays import Array, take
from postspm.stats.discoveries import active_at_least
from postspm.stats.effect import partial_correlation

_PEAK_BIAS = Note("peak_bias", "A peak's g is biased away from zero by its selection. Do not plan a study from it.")
_ADJUSTED = ("peak_g_adjusted", "peak_g_adjusted_low", "peak_g_adjusted_high")
_DISCOVERY_ALPHA = 0.05
_SNAP_MM = 8.0
_PLOTTED = 20


def cluster_section(found: Significance, confidence: float) -> Section:
    """For an input without g, the table simply has no g columns."""
    contrast = found.contrast
    has_g = contrast.design.scale is not None
    return contrast.remember(
        ("cluster_section", found, confidence),
        lambda: _section(found, intervals(contrast, confidence) if has_g else None),
    )


def cluster_at(found: Significance, at: tuple[float, ...]) -> tuple[int, list[Note]]:
    """The number of the cluster at a coordinate, or of one that is very near."""
    target, labels = np.array(at), found.clusters.labels
    geometry, inside = found.contrast.geometry, np.flatnonzero(labels)
    distances = np.linalg.norm(geometry.mm(inside) - target, axis=1)
    nearest = inside[distances.argmin()]
    if distances.min() > max(_SNAP_MM, geometry.spacing_mm):
        raise unsupported(
            str(found.contrast.origin),
            f"no significant cluster lies at {point(target)} mm; the nearest is {distances.min():.0f} mm away, at "
            f"{point(geometry.mm(nearest[None])[0])}. Check the coordinates and the threshold.",
        )
    if geometry.locate(target[None])[0] in inside:
        return int(labels[nearest]), []
    message = (
        f"{point(target)} mm is not significant, so cluster {labels[nearest]}, {distances.min():.1f} mm away, was used."
    )
    return int(labels[nearest]), [Note("nearest_cluster", message)]


def cluster_columns(contrast: ContrastMap, clusters: Clusters) -> dict[str, Array]:
    """The columns that open every cluster table."""
    return {
        "cluster": np.arange(1, len(clusters) + 1),
        "size_voxels": clusters.sizes,
        "size_mm3": clusters.sizes * contrast.geometry.voxel_mm3,
        **coordinate_columns("peak", contrast.geometry.mm(clusters.peaks)),
        "peak_t": contrast.t[clusters.peaks],
    }


def cluster_means(labels: Array, per_voxel: Array, count: int) -> Array:
    """The mean over each of ``count`` clusters; NaN for one that has no voxel here."""
    sizes = np.bincount(labels, minlength=count + 1)[1:]
    return np.asarray(np.bincount(labels, per_voxel, count + 1)[1:] / np.where(sizes, sizes, np.nan))


def _section(found: Significance, effects: Intervals | None) -> Section:
    contrast, clusters, table = found.contrast, found.clusters, _table(found, effects)
    total = int(clusters.sizes.sum())
    kind = "positive" if found.sign > 0 else "negative"
    answer = [
        f"No voxel shows a significant {kind} effect at {found.description}. That does not show that there is none."
    ]
    figures: list[Figure] = []
    largest, notes, references = table.first_row(), list(found.notes), []
    adjusted = bool(largest and effects and not np.isnan(largest["peak_g_adjusted"]))
    if largest:
        answer = [f"{voxels_are(total)} significant, in {counted(len(clusters), 'cluster')}, at {found.description}."]
        peak = f"The largest cluster peaks at {point(largest[f'peak_{axis}_mm'] for axis in 'xyz')} mm"
        if effects and adjusted:
            answer += _peak_sentences(peak, largest, effects.confidence, contrast.design.level == "group")
            figures.append(_forest(table, effects))
        else:
            answer.append(f"{peak} with t = {largest['peak_t']:.2f}.")
            notes += [NO_ADJUSTMENT, _PEAK_BIAS] if effects else []
            figures += [_forest(table, effects)] if effects else []
            significant = ClassMap.of("significant", {SIGNIFICANT: found.selected})
            figures.append(ClassFigure("clusters", "The significant voxels.", significant))
    summary: dict[str, Any] = {
        "rule": str(found.rule),
        "direction": kind,
        "t": found.t_height and found.sign * found.t_height,
        "z": found.z_height and found.sign * found.z_height,
        "min_size": found.min_size,
        "connectivity": contrast.inference.connectivity,
        "significant_voxels": total,
        "clusters": len(clusters),
        "largest_cluster": largest,
    }
    methods = (
        f"{kind.capitalize()} effects were thresholded at {found.description}, one-sided, and clusters were formed "
        f"with {contrast.inference.connectivity}-connectivity."
    )
    if largest:
        references.append(citations.ROSENBLATT)
        methods += (
            " The least number of active voxels in each cluster was found by all-resolutions inference at α = "
            f"{_DISCOVERY_ALPHA:g} (Rosenblatt et al., 2018)."
        )
    if adjusted:
        references.append(citations.DAVENPORT)
        methods += (
            " The selection bias of g at each peak was reduced by a parametric bootstrap of the map's ranked local "
            "maxima (after Davenport & Nichols, 2020); intervals at peaks are approximate."
        )
    return Section(
        "threshold",
        "Clusters",
        answer,
        summary,
        methods,
        references,
        notes=notes,
        tables=[table],
        figures=figures,
        cluster_labels=clusters.labels,
    )


def _peak_sentences(opening: str, row: dict[str, Any], confidence: float, plan: bool) -> list[str]:
    g, low, high = (row[name] for name in _ADJUSTED)
    sentences = [
        f"{opening} with a bias-reduced g of {g:.2f} (approximate {percent(confidence)} CI {low:.2f} to {high:.2f}; "
        f"published rule: {row['peak_g']:.2f})."
    ]
    if plan and row["n_for_power"]:
        sentences.append(f"For 80% power there, plan on n = {row['n_for_power']:,}.")
    return sentences


def _table(found: Significance, effects: Intervals | None) -> Table:
    contrast, clusters, peaks = found.contrast, found.clusters, found.clusters.peaks
    smoothness = contrast.inference.smoothness
    columns: dict[str, Any] = cluster_columns(contrast, clusters) | {"peak_p": found.uncorrected_p(peaks)}
    if smoothness:
        columns |= {
            "peak_p_fwe": smoothness.peak_p(found.statistic[peaks]),
            "cluster_p_fwe": found.cluster_p(clusters.sizes),
        }
    p = special.ndtr(-found.sign * contrast.z) if peaks.size else np.empty(0)
    columns["active_voxels_at_least"] = active_at_least(p, clusters.labels, _DISCOVERY_ALPHA)
    brief = ["cluster", "size_voxels", "active_voxels_at_least", "peak_x_mm", "peak_y_mm", "peak_z_mm", "peak_t"]
    if effects:
        adjusted, lacking = peak_effects(found, effects.confidence), np.full(peaks.size, np.nan)
        g, low, high, needed = astuple(adjusted) if adjusted else [lacking] * 4
        columns |= dict(zip(_ADJUSTED, (g, low, high), strict=True))
        columns |= {
            "n_for_power": [None if np.isnan(n) else int(n) for n in needed],
            "peak_g": effects.g[peaks],
            "peak_g_low": effects.low[peaks],
            "peak_g_high": effects.high[peaks],
            "median_g": clusters.percentiles(effects.g, 50),
        }
        brief += [*(_ADJUSTED if adjusted else ()), *(["n_for_power"] if np.isfinite(needed).any() else [])]
    if contrast.design.is_covariate:
        columns["peak_partial_r"] = partial_correlation(contrast.t[peaks], take(contrast.df, peaks))
        brief.append("peak_partial_r")
    return Table("clusters", "Significant clusters", columns, brief)


def _forest(table: Table, effects: Intervals) -> IntervalFigure:
    shown = {name: np.asarray(column[:_PLOTTED]) for name, column in table.columns.items()}
    places = zip(shown["cluster"], shown["size_voxels"], *(shown[f"peak_{axis}_mm"] for axis in "xyz"), strict=True)
    series: dict[str, tuple[Array, Array | None, Array | None]] = {
        "as published": (shown["peak_g"], shown["peak_g_low"], shown["peak_g_high"])
    }
    if np.isfinite(shown["peak_g_adjusted"]).all():
        g, low, high = (shown[name] for name in _ADJUSTED)
        series = {"bias-reduced": (g, low, high), "as published": (shown["peak_g"], None, None)}
    return IntervalFigure(
        "clusters",
        f"g at each cluster's peak, with its {percent(effects.confidence)} interval"
        + (f" (the {_PLOTTED} largest clusters)." if len(table) > _PLOTTED else "."),
        [f"{number}: {counted(size, 'voxel')} at {point(np.round(mm))}" for number, size, *mm in places],
        series,
        "Hedges' g",
    )
