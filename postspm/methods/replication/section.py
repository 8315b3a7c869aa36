"""A replication in words, tables and figures."""

from typing import Any

import numpy as np

from postspm.inference import citations
from postspm.inference.cluster_table import cluster_means
from postspm.inference.intervals import correction_name, correction_note
from postspm.methods.replication.criteria import CRITERIA, REPLICATED, Pair
from postspm.model.notes import Note
from postspm.model.section import ClassFigure, ClassMap, DensityFigure, Figure, IntervalFigure, Section, Table
from postspm.model.terms import peak_columns
from postspm.model.wording import counted
from postspm.stats.arrays import Array

_PLOTTED = 20


def replication_section(
    pair: Pair, verdicts: dict[str, ClassMap], maps: dict[str, Array], criterion: str, source: Array, notes: list[Note]
) -> Section:
    """``source`` holds the original's position at each of the replication's."""
    old, new, old_found, correction = pair.old.contrast, pair.new.contrast, pair.old_found, pair.correction
    chosen, rate = verdicts[criterion], pair.expected_rate(criterion)
    by_cluster = _cluster_table(pair, verdicts)
    notes += [Note(note.code, f"Original: {note.message}") for note in (*old.notes, *old_found.notes)]
    notes.append(correction_note(correction, CRITERIA[criterion].correction_means))
    summary: dict[str, Any] = {
        "criterion": criterion,
        "expected_rate": rate,
        "observed_rate": _rate(chosen),
        "correction": correction,
        "voxels": chosen.counts,
        "criteria": {name: {"voxels": classes.counts} for name, classes in verdicts.items()},
        "original": {
            "path": str(old.origin),
            "name": old.name,
            "threshold": str(old_found.rule),
            "clusters": len(old_found.clusters),
        },
    }
    resampled = ", resampled by nearest neighbour" * (old.geometry.relation(new.geometry) == "different")
    telescopes = criterion == "telescopes"
    return Section(
        "replication",
        "Replication",
        _answer(chosen, criterion, rate, pair.new_found.sign),
        summary,
        f'The map was compared with the original study\'s contrast "{old.name}" ({old.design.description}{resampled}). '
        f"An effect counts as replicated where {CRITERIA[criterion].meaning} "
        f"({'Simonsohn, 2015' if telescopes else 'Gerchen et al., 2021'}); these tests were "
        f"{correction_name(correction)}.",
        [citations.SIMONSOHN if telescopes else citations.GERCHEN],
        notes,
        maps={"gOriginal": np.where(source >= 0, pair.old.g[source], np.nan), **maps},
        class_maps=[ClassMap("replication", chosen.classes, chosen.labels)],
        tables=[_criteria_table(pair, verdicts), by_cluster],
        facts={"Original": f'"{old.name}" in {old.origin} ({old.design.description})'},
        figures=_figures(pair, chosen, criterion, source, by_cluster),
        results=[_results(chosen, rate)],
    )


def _rate(classes: ClassMap) -> float | None:
    total = sum(classes.counts.values())
    return classes.counts["replicated"] / total if total else None


def _answer(classes: ClassMap, criterion: str, expected: float | None, sign: int) -> list[str]:
    counts, rate = classes.counts, _rate(classes)
    scope = "is significant" if criterion == "significance" else f"has g {'>' if sign > 0 else '<'} 0"
    if rate is None:
        return [f"There is no voxel in both maps where the original {scope}, so there is nothing to replicate."]
    answer = [
        f"Of {counted(sum(counts.values()), 'voxel')} where the original {scope}, {counts['replicated']:,} "
        f"({rate:.0%}) replicated: {CRITERIA[criterion].meaning}."
    ]
    if "larger" in counts:
        answer.append(
            f"The replication's effect is smaller in {counts['smaller']:,} and larger in {counts['larger']:,}."
        )
    if expected is not None:
        answer.append(
            "Two samples of these sizes from one true effect would meet this criterion in about "
            f"{expected:.0%} of voxels."
        )
    return answer


def _results(classes: ClassMap, expected: float | None) -> str:
    counts, rate = classes.counts, _rate(classes)
    if rate is None:
        return "No voxel could be tested for replication."
    text = (
        f"The original effect replicated in {counts['replicated']:,} of {counted(sum(counts.values()), 'tested voxel')}"
    )
    text += (
        f" ({rate:.0%}" + ("" if expected is None else f"; {expected:.0%} would be expected of one true effect") + ")"
    )
    if "larger" in counts:
        text += f"; the replication's was smaller in {counts['smaller']:,} and larger in {counts['larger']:,}"
    return f"{text}."


def _criteria_table(pair: Pair, verdicts: dict[str, ClassMap]) -> Table:
    columns: dict[str, list[Any]] = {
        "criterion": list(verdicts),
        "tested_voxels": [sum(classes.counts.values()) for classes in verdicts.values()],
        "replicated_voxels": [classes.counts["replicated"] for classes in verdicts.values()],
        "observed_rate": list(map(_rate, verdicts.values())),
        "expected_rate": list(map(pair.expected_rate, verdicts)),
        "replicated_where": [CRITERIA[name].meaning for name in verdicts],
    }
    return Table(
        "replicationCriteria",
        "Every criterion",
        columns,
        list(columns)[:-1],
        legend=" ".join(f"{name.capitalize()}: {CRITERIA[name].meaning}." for name in verdicts),
    )


def _cluster_table(pair: Pair, verdicts: dict[str, ClassMap]) -> Table:
    clusters = pair.old_found.clusters
    labels, count = clusters.labels[pair.source], len(clusters)
    columns = {
        "original_cluster": np.arange(1, count + 1),
        **peak_columns(pair.old.contrast.geometry, clusters.peaks),
        "compared_voxels": np.bincount(labels, minlength=count + 1)[1:],
        "original_mean_g": cluster_means(labels, pair.old.g[pair.source], count),
        "replication_mean_g": cluster_means(labels, pair.new.g[pair.tested], count),
    }
    for name, classes in verdicts.items():
        columns[f"share_replicated_by_{name}"] = cluster_means(labels, classes.where(REPLICATED)[pair.tested], count)
    brief = [
        "original_cluster",
        "compared_voxels",
        "original_mean_g",
        "replication_mean_g",
        "share_replicated_by_interval",
        "share_replicated_by_significance",
    ]
    return Table(
        "replication", "The original's clusters: the share of voxels that replicated, by criterion", columns, brief
    )


def _figures(pair: Pair, classes: ClassMap, criterion: str, source: Array, by_cluster: Table) -> list[Figure]:
    shared = source >= 0
    figures: list[Figure] = [
        ClassFigure("replication", f"A voxel replicated where {CRITERIA[criterion].meaning}.", classes),
        DensityFigure(
            "agreement",
            "The replication against the original, in every voxel of both. The line marks equal effects.",
            pair.old.g[source[shared]],
            pair.new.g[shared],
            "original g",
            "replication g",
        ),
    ]
    if (compared := np.flatnonzero(by_cluster.columns["compared_voxels"])).size:
        shown = {name: np.asarray(column)[compared[:_PLOTTED]] for name, column in by_cluster.columns.items()}
        figures.append(
            IntervalFigure(
                "originalClusters",
                "Mean g in the original's clusters. Selection inflates the original's, so expect the replication's "
                "to be lower.",
                [f"original cluster {number}" for number in shown["original_cluster"]],
                {name: (shown[f"{name}_mean_g"], None, None) for name in ("original", "replication")},
                "mean Hedges' g",
            )
        )
    return figures
