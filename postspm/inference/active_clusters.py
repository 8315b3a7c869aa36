"""The clusters of a region that a method on raw effects has marked as active."""

from collections.abc import Mapping

import numpy as np

from postspm.inference.cluster_table import cluster_columns, cluster_means
from postspm.model.contrast import ContrastMap
from postspm.model.section import Table
from postspm.spatial.clusters import find_clusters
from postspm.stats.arrays import Array


def region_clusters(
    title: str, contrast: ContrastMap, active: Array, score: Array, at_peak: Mapping[str, Array]
) -> tuple[Table, Array]:
    """The table and the labels. Peaks are those of the method's own ``score``; effects are in contrast units."""
    clusters, raw = find_clusters(contrast.geometry, active, score), contrast.raw_effect
    columns = {
        **cluster_columns(contrast, clusters),
        "peak_effect": raw.estimate[clusters.peaks],
        "peak_se": raw.error[clusters.peaks],
        "mean_effect": cluster_means(clusters.labels, raw.estimate, len(clusters)),
        **{name: np.asarray(values[clusters.peaks]) for name, values in at_peak.items()},
    }
    brief = [name for name in columns if name not in ("size_mm3", "peak_se", "mean_effect")]
    return Table("clusters", title, columns, brief), clusters.labels
