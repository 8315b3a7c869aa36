"""Did an effect replicate? (Gerchen et al., 2021, 3.2; Simonsohn, 2015)"""

from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

import numpy as np

from postspm.inference import citations
from postspm.inference.cluster_table import cluster_means, cluster_section
from postspm.inference.effect_section import effect_section
from postspm.inference.findings import ClassResult, command, run_of
from postspm.inference.intervals import correction_name, correction_note, intervals, parse_correction
from postspm.inference.thresholds import significance
from postspm.methods.replication.criteria import CRITERIA, REPLICATED, Pair, judge
from postspm.model import values
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError, bad_input
from postspm.model.notes import Note
from postspm.model.section import (
    ClassFigure,
    ClassMap,
    DensityFigure,
    Figure,
    IntervalFigure,
    Section,
    Table,
    coordinate_columns,
)
from postspm.model.wording import counted
from postspm.readers.load import Source, as_analysis, one_contrast
from postspm.readers.options import ImageLike, Inputs, PathLike
from postspm.stats.arrays import Array

_PLOTTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class Replication(ClassResult):
    """The classes of the chosen criterion. ``expected_rate`` is its rate between two samples of one true effect."""

    expected_rate: float | None


@command
def replication(
    original: Source,
    replication: Source,
    *,
    criterion: str = "interval",
    reference: float | None = None,
    correct: str = "none",
    confidence: float = 0.9,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    original_threshold: str | None = None,
    original_contrast: int | str | None = None,
    original_mask: ImageLike | None = None,
    original_n: values.Numbers | None = None,
    original_design: PathLike | None = None,
    original_weights: PathLike | values.Numbers | None = None,
    original_df: float | None = None,
    original_stat: str | None = None,
    original_variance: PathLike | None = None,
    original_se: PathLike | None = None,
    original_level: str | None = None,
    original_space: str | None = None,
    original_contrast_scale: str | None = None,
    **inputs: Unpack[Inputs],
) -> Replication:
    """Did the original's effect replicate? Tested wherever the original's g has the sign of ``direction``.

    Parameters
    ----------
    original, replication : path, image or contrast
        Input options apply to the replication; with the prefix ``original_``, to the original.
    criterion : {"interval", "difference", "significance", "pooled", "telescopes", "reference"}
        Which criterion the class map and the headline show. The tables hold all of them.
    reference : float, optional
        A fixed g, for the ``reference`` criterion.
    original_threshold : str, optional
        The original's threshold, if it differs from ``threshold``.

    The other parameters are those of `undecidability`.
    """
    given = {name.removeprefix("original_"): value for name, value in locals().items() if name.startswith("original_")}
    del given["threshold"]
    criterion, correction = values.choice("criterion", criterion, tuple(CRITERIA)), parse_correction(correct)
    if criterion == "reference" and reference is None:
        raise PostspmError("--criterion reference needs the g to compare with. Add --reference 0.5.")
    new = one_contrast(replication, inputs)
    old = _original_contrast(original, cast(Inputs, given), new)
    effects, found = intervals(new, confidence), significance(new, threshold, direction, min_size)
    old_effects, old_found = (
        intervals(old, confidence),
        significance(old, original_threshold or threshold, direction, min_size),
    )
    source, notes = _align(old, new)
    tested = np.flatnonzero((source >= 0) & (found.sign * old_effects.g[source] > 0))
    pair = Pair(old_effects, effects, old_found, found, tested, source[tested], correction)
    size = (
        None if reference is None else values.magnitude("reference", values.number("reference", reference), found.sign)
    )
    verdicts, maps = judge(pair, size)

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
    section = Section(
        "replication",
        "Replication",
        _answer(chosen, criterion, rate, found.sign),
        summary,
        f'The map was compared with the original study\'s contrast "{old.name}" ({old.design.description}{resampled}). '
        f"An effect counts as replicated where {CRITERIA[criterion].meaning} "
        f"({'Simonsohn, 2015' if telescopes else 'Gerchen et al., 2021'}); these tests were "
        f"{correction_name(correction)}.",
        [citations.SIMONSOHN if telescopes else citations.GERCHEN],
        notes,
        maps={"gOriginal": np.where(source >= 0, old_effects.g[source], np.nan), **maps},
        class_maps=[ClassMap("replication", chosen.classes, chosen.labels)],
        tables=[_criteria_table(pair, verdicts), by_cluster],
        facts={"Original": f'"{old.name}" in {old.origin} ({old.design.description})'},
        figures=_figures(pair, chosen, criterion, source, by_cluster),
    )
    resolved = {f"original_{name}": value for name, value in (old.origin.options | {"contrast": old.number}).items()}
    resolved |= {"original": old.origin.path, "original_threshold": str(old_found.rule), **found.settings}
    own = [
        replace(effect_section(effects), title="Replication's effect size"),
        replace(cluster_section(found, confidence), title="Replication's clusters"),
    ]
    run = run_of(new, [*own, section], resolved, also_read=old.origin)
    return Replication(run, rate)


def _original_contrast(original: Source, inputs: Inputs, new: ContrastMap) -> ContrastMap:
    try:
        analysis = as_analysis(original, inputs)
        namesakes = [entry.number for entry in analysis.entries if entry.name == new.name]
        old = analysis[namesakes[0]] if len(analysis) > 1 and len(namesakes) == 1 else analysis.only()
        _ = old.scale
    except PostspmError as error:
        raise type(error)(f"{error} (This is the original: its options start with --original-.)") from error
    return old


def _align(old: ContrastMap, new: ContrastMap) -> tuple[Array, list[Note]]:
    """The original's voxel at each of the replication's, after refusing pairs that cannot be compared."""
    where, notes = f"{old.origin} and {new.origin}", []
    if old.design.level != new.design.level:
        raise bad_input(
            where,
            "one is a group map and the other a single subject's, whose g is on another scale. Compare like with like.",
        )
    for contrast in (old, new):
        if contrast.space == "native":
            raise bad_input(
                str(contrast.origin),
                "the map is in native space, so its voxels do not correspond to another study's. Use normalised "
                "results; if these are, add --space mni (or --original-space mni).",
            )
    source = old.geometry.match(new.geometry)
    shared = np.flatnonzero(source >= 0)
    extents = [len(contrast.voxels) * contrast.geometry.voxel_mm3 for contrast in (old, new)]
    overlap = shared.size * new.geometry.voxel_mm3 / min(extents)
    if overlap < 0.25:
        raise bad_input(
            where, f"the maps barely overlap ({overlap:.0%} of the smaller one). Check that both are in the same space."
        )
    if overlap < 0.8 or min(extents) < 0.5 * max(extents):
        notes.append(
            Note(
                "partial_overlap",
                f"The maps cover different regions; only the {shared.size:,} voxels in both are compared.",
            )
        )
    first, second = old.t[source[shared]], new.t[shared]
    if old.geometry.relation(new.geometry) == "same" and np.array_equal(first, second):
        raise bad_input(where, "these are the same map twice. A replication needs an independent sample.")
    if np.linalg.norm(first - second) < 0.2 * np.sqrt(shared.size):  # independent t maps differ by about 1.4 a voxel
        message = (
            "The two maps are nearly identical, so they probably hold the same subjects. This is then no replication."
        )
        notes.append(Note("same_data", message))
    if old.geometry.relation(new.geometry) != "same":
        notes.append(
            Note(
                "resampled",
                f"The original ({old.geometry}) was resampled to the replication's grid by nearest neighbour.",
            )
        )
    kinds = [
        {note.code for note in contrast.notes} & {"paired_design", "covariate_contrast"} for contrast in (old, new)
    ]
    if kinds[0] != kinds[1]:
        notes.append(
            Note(
                "different_standardiser", "The two designs standardise g differently, so their g may not be comparable."
            )
        )
    return source, notes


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


def _criteria_table(pair: Pair, verdicts: dict[str, ClassMap]) -> Table:
    columns: dict[str, list[Any]] = {
        "criterion": list(verdicts),
        "tested_voxels": [sum(classes.counts.values()) for classes in verdicts.values()],
        "replicated_voxels": [classes.counts["replicated"] for classes in verdicts.values()],
        "observed_rate": list(map(_rate, verdicts.values())),
        "expected_rate": list(map(pair.expected_rate, verdicts)),
        "replicated_where": [CRITERIA[name].meaning for name in verdicts],
    }
    return Table("replicationCriteria", "Every criterion", columns, list(columns)[:-1])


def _cluster_table(pair: Pair, verdicts: dict[str, ClassMap]) -> Table:
    clusters = pair.old_found.clusters
    labels, count = clusters.labels[pair.source], len(clusters)
    columns = {
        "original_cluster": np.arange(1, count + 1),
        **coordinate_columns("peak", pair.old.contrast.geometry.mm(clusters.peaks)),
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
    if len(by_cluster):
        shown = {name: np.asarray(column[:_PLOTTED]) for name, column in by_cluster.columns.items()}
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
