"""Add an atlas' names to a run: a region for each peak, and a table of effects and classes by region."""

from dataclasses import replace
from typing import Any

import numpy as np

from postspm.files.atlas import Atlas
from postspm.inference.cluster_table import cluster_means
from postspm.model.contrast import ContrastMap
from postspm.model.errors import bad_input
from postspm.model.run import Chapter, Run
from postspm.model.section import Section, Table
from postspm.model.wording import counted
from postspm.spatial.clusters import Clusters
from postspm.spatial.resample import sample
from postspm.stats.arrays import Array


def with_atlas(run: Run, atlas: Atlas) -> Run:
    chapters = [
        replace(
            chapter, sections=[*(_named(section, atlas) for section in chapter.sections), _by_region(chapter, atlas)]
        )
        for chapter in run.chapters
    ]
    return replace(run, chapters=chapters, overall=[_named(section, atlas) for section in run.overall])


def _named(section: Section, atlas: Atlas) -> Section:
    def named(table: Table) -> Table:
        if "peak_x_mm" not in table.columns:
            return table
        mm = np.array([table.columns[f"peak_{axis}_mm"] for axis in "xyz"], dtype=float).T
        flat = atlas.image.grid.nearest(np.nan_to_num(mm, nan=1e6))
        labels = np.where(flat >= 0, atlas.labels.ravel(order="F")[flat], 0)
        columns = {**table.columns, "peak_region": [atlas.name(label) for label in labels.tolist()]}
        return replace(table, columns=columns, brief=[*table.brief, "peak_region"] if table.brief else ())

    return replace(section, tables=[named(table) for table in section.tables])


def _labels_in(contrast: ContrastMap, atlas: Atlas) -> Array:
    where = atlas.image.where
    if contrast.space == "native" and not atlas.image.grid.matches(contrast.voxels.grid):
        raise bad_input(
            where, f"{contrast.origin} is in native space, so the atlas must be on its grid. Register the atlas to it."
        )
    labels = sample(atlas.image.grid, atlas.labels, contrast.voxels)
    if not labels.any():
        raise bad_input(where, f"the atlas does not overlap {contrast.origin}. Check that both are in the same space.")
    return labels


def _by_region(chapter: Chapter, atlas: Atlas) -> Section:
    labels = _labels_in(chapter.contrast, atlas)
    present = np.unique(labels[labels > 0])
    numbers = np.where(labels > 0, np.searchsorted(present, labels) + 1, 0)
    regions = Clusters(numbers, np.bincount(numbers)[1:], np.empty(0))
    columns: dict[str, Any] = {
        "index": present,
        "region": [atlas.name(label) for label in present.tolist()],
        "size_voxels": regions.sizes,
    }
    for section in chapter.sections:
        if (g := section.maps.get("g")) is not None:
            columns["mean_g"] = cluster_means(numbers, g, present.size)
            columns |= {
                name: regions.percentiles(g, percent)
                for name, percent in (("median_g", 50), ("g_p25", 25), ("g_p75", 75))
            }
        leading = {f"{section.key}_adjusted": section.adjusted, section.key: next(iter(section.class_maps), None)}
        for name, classes in leading.items():
            if classes:
                columns |= {
                    f"share_{name}_{kind.name}": cluster_means(numbers, classes.where(kind), present.size)
                    for kind in classes.classes
                }
    return Section(
        "atlas",
        "By atlas region",
        [],
        {"regions": int(present.size)},
        f"Results were summarised within {counted(present.size, 'atlas region')}.",
        tables=[Table("regions", "Effects and the share of voxels in each class, by region", columns)],
    )
