"""NIDM-Results packs from SPM and FSL, zipped or not. Members are read in memory."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from postspm.model.analysis import Analysis, Entry, f_contrast
from postspm.model.contrast import ContrastMap, Extras, Inference, Origin
from postspm.model.design import (
    APPROXIMATE_SCALE,
    NO_FIXED_EFFECTS_G,
    UNEQUAL_VARIANCE,
    Design,
    first_level_design,
    group_design,
)
from postspm.model.errors import bad_input, unsupported
from postspm.readers import archives
from postspm.readers.designs import check_contrast
from postspm.readers.files import decode, names_in, read_bytes
from postspm.readers.images import Image, image_from_bytes
from postspm.readers.map_checks import check_statistic, has_data
from postspm.readers.nidm_graph import Graph, Node
from postspm.readers.options import Options
from postspm.readers.raw_effects import Values, in_memory, raw_effect
from postspm.readers.tables import text_rows, to_numbers
from postspm.spatial.grid import Grid, Voxels
from postspm.spatial.space import guess_space
from postspm.stats.arrays import Array, PerVoxel, collapse, typical
from postspm.stats.random_field import RandomField, TField, ZField


def claims(path: Path) -> bool:
    if path.is_dir():
        return "nidm.ttl" in names_in(path)
    return archives.is_archive(path) and sum(name.endswith("nidm.ttl") for name in _members(path).values()) == 1


def read(path: Path, options: Options) -> Analysis | None:
    location = path.parent if path.name == "nidm.ttl" else path
    if not claims(location):
        return None
    origin = Origin(path, options=options.given())
    pack = _Pack(location, origin.files)
    origin.software = f"NIDM-Results ({'FSL' if pack.from_fsl else 'SPM'})"
    return Analysis(
        origin, tuple(_entries(pack, origin, options)), "first level" if pack.first_level else "group model"
    )


def _members(path: Path) -> dict[str, str]:
    """Base name -> member; the graph knows files by their base names only."""
    if path.is_dir():
        return {name: name for name in names_in(path)}
    with archives.opened(path) as (_, members):
        return {name if name.endswith("nidm.ttl") else name.rsplit("/", 1)[-1]: name for name in members}


class _Pack:
    def __init__(self, path: Path, files: set[Path]) -> None:
        self.path, self.files, self.members = path, files, _members(path)
        self.graph = graph = Graph(path, self.bytes(next(name for name in self.members if name.endswith("nidm.ttl"))))
        self.from_fsl = any("FSL" in node.text("label").upper() for node in graph.all("SoftwareAgent"))
        self.first_level = (
            graph.has("hasErrorDependence", "SeriallyCorrelatedError")
            or graph.has("hasDriftModel")
            or graph.has("hasHRFBasis")
        )

    def bytes(self, name: str) -> bytes:
        if self.path.is_dir():
            self.files.add(self.path / name)
            return read_bytes(self.path / name, 2**30)
        self.files.add(self.path)
        return archives.read_member(self.path, self.members[name])

    def ships(self, node: Node | None) -> bool:
        return node is not None and node.file_name() in self.members

    def image(self, node: Node) -> Image:
        return image_from_bytes(str(self.path / node.file_name()), self.bytes(node.file_name()))

    def values(self, node: Node | None) -> Values | None:
        return (lambda voxels: self.image(node).values(voxels)) if node and self.ships(node) else None


def _entries(pack: _Pack, origin: Origin, options: Options) -> Iterator[Entry]:
    maps = sorted((node for node in pack.graph.all("StatisticMap") if node.file_name()), key=Node.file_name)
    t_maps = [node for node in maps if node.text("statisticType") == "TStatistic"]
    for number, node in zip(_numbers(t_maps), t_maps, strict=True):
        df = node.number("errorDegreesOfFreedom")
        name = node.text("contrastName") or f"contrast {number}"
        if df is None or not 1 <= df < np.inf or not pack.ships(node):
            lacking = "degrees of freedom" if pack.ships(node) else node.file_name()
            yield Entry(number, name, unsupported(pack.path, f'"{name}" lacks its {lacking}. Export the pack again.'))
        else:
            read = partial(_contrast, pack, origin, options, node, number, name, round(df, 6))
            yield Entry(number, name, read, df=round(df, 6))
    for position, node in enumerate((node for node in maps if node.text("statisticType") == "FStatistic"), 1):
        yield f_contrast(str(pack.path), f"F{position}", node.text("contrastName") or f"F test {position}")


def _numbers(maps: list[Node]) -> list[str]:
    """As the software counts: FSL's TStatistic_2_T001 is contrast 1 of cope 2. Failing that, by position."""
    found = [re.search(r"(?:_(\d+))?_T?(\d+)\.", node.file_name()) for node in maps]
    numbers = [".".join(str(int(part)) for part in match.groups() if part) for match in found if match]
    return numbers if len(set(numbers)) == len(maps) else [str(position + 1) for position in range(len(maps))]


def _contrast(
    pack: _Pack, origin: Origin, options: Options, node: Node, number: str, name: str, df: float
) -> ContrastMap:
    graph, image = pack.graph, pack.image(node)
    estimation = next(iter(node.links["wasGeneratedBy"]), Node())
    volume, error = image.volume(), pack.values(graph.file("ContrastStandardErrorMap", estimation))
    voxels = Voxels.where(image.grid, np.isfinite(volume) if error else has_data(volume))
    if error:
        known = np.nan_to_num(error(voxels))
        voxels = voxels.subset(known > 0)
        error = in_memory(voxels, known[known > 0])
    t = voxels.pick(volume).astype(float)
    notes = check_statistic(image.where, t[has_data(t)], len(voxels) if error else image.grid.size)

    fitted_scale: PerVoxel | None = None
    if error and (noise := pack.values(graph.file("ResidualMeanSquaresMap"))):
        variance = noise(voxels)
        fitted_scale = collapse(error(voxels) / np.sqrt(variance), 1e-4) if (variance > 0).all() else None
    design = _design(pack, _weights(graph, estimation, name), fitted_scale, df, options)

    siblings = [other for other in graph.all("StatisticMap") if estimation in other.links["wasGeneratedBy"]]
    z_map = next((other for other in siblings if other.text("statisticType") == "ZStatistic"), None)
    estimate, mean = pack.values(graph.file("ContrastMap", estimation)), graph.file("GrandMeanMap")
    extras = Extras(
        raw_effect(pack.path, in_memory(voxels, t), estimate, error, "the contrast and standard error maps"),
        pack.values(z_map),
        background=partial(_background, pack, mean) if mean and pack.ships(mean) else None,
    )
    space = guess_space(voxels, across_subjects=not pack.first_level)
    inference = _inference(pack, siblings, name, df)
    return ContrastMap(name, number, origin, voxels, t, df, design, space, inference, extras, tuple(notes))


def _weights(graph: Graph, estimation: Node, name: str) -> Array | None:
    """FSL's exporter does not link the weights to their contrast, so there they are found by name."""
    linked = [node for node in estimation.links["used"] if node.is_a("ContrastWeights")]
    named = [node for node in graph.all("ContrastWeights") if node.text("contrastName") == name]
    found = {tuple(node.numbers("value")) for node in linked or named if node.text("statisticType") != "FStatistic"}
    return np.array(found.pop()) if len(found) == 1 and () not in found else None


def _design(pack: _Pack, weights: Array | None, fitted_scale: PerVoxel | None, df: float, options: Options) -> Design:
    node = pack.graph.file("DesignMatrix")
    matrix = None
    if node and pack.ships(node):
        where = pack.path / node.file_name()
        matrix = np.array(to_numbers(where, text_rows(where, decode(pack.bytes(node.file_name())))))
    rows = None if matrix is None else len(matrix)
    if pack.first_level:
        return first_level_design(f"first level, {rows} scans" if rows else "first level", fitted_scale, rows, weights)
    if matrix is None or weights is None or not rows:
        raise bad_input(pack.path, "the pack lacks its design matrix or contrast weights. Export it again.")
    if df >= rows:
        return Design(f"fixed effects, {rows} inputs", "fixed", None, NO_FIXED_EFFECTS_G, observations=rows)
    check_contrast(pack.path, matrix, weights)
    # Only SPM's residual image is the variance of its fitted model.
    scale = None if pack.from_fsl or fitted_scale is None else typical(fitted_scale)
    design = group_design(f"group model, {rows} images", matrix, weights, rescale=options.rescale, fitted_scale=scale)
    if pack.graph.has("withEstimationMethod", "OrdinaryLeastSquares"):
        return design
    return replace(design, exact=False, notes=(*design.notes, APPROXIMATE_SCALE if pack.from_fsl else UNEQUAL_VARIANCE))


def _inference(pack: _Pack, maps: list[Node], name: str, df: float) -> Inference:
    graph = pack.graph
    linked = [node for node in graph.all("Inference") if any(used in maps for used in node.links["used"])]
    named = [node for node in graph.all("Inference") if node.text("label") == f"Inference: {name}"]
    activity = next(iter(linked or named), None)
    used = activity.links["used"] if activity else []
    # The first exporters link neither threshold; a pack then has one of each.
    height, extent = (
        next((node for node in used if node.is_a(kind)), next(graph.all(kind), None) if activity else None)
        for kind in ("HeightThreshold", "ExtentThreshold")
    )
    space = graph.file("SearchSpaceMap", activity) or graph.file("SearchSpaceMap")
    smoothness = _smoothness(space, df, pack.from_fsl) if space else None
    threshold = _threshold(height, extent, pack.from_fsl) if height else None
    # An extent in voxels or a topological FDR has no --threshold form, so the pack's own result stands in.
    by_size = extent and (extent.number("clusterSizeInVoxels") or 0) > 1
    survivors = pack.values(graph.file("ExcursionSet", activity)) if activity and (by_size or not threshold) else None
    return Inference(26 if pack.from_fsl else 18, "z" if pack.from_fsl else "t", smoothness, threshold, survivors)


def _smoothness(space: Node, df: float, from_fsl: bool) -> RandomField | None:
    voxels, dlh, per_resel = (space.number(name) for name in ("searchVolumeInVoxels", "dlh", "reselSizeInVoxels"))
    resels, fwhm = space.numbers("searchVolumeReselsGeometry"), space.numbers("noiseFWHMInVoxels")
    if from_fsl:
        return ZField(dlh, per_resel, int(voxels)) if voxels and dlh and per_resel else None
    return (
        TField(tuple(resels), tuple(fwhm), int(voxels), df) if voxels and len(resels) == 4 and len(fwhm) == 3 else None
    )


def _threshold(height: Node, extent: Node | None, from_fsl: bool) -> str | None:
    value = height.number("value")
    if value is None or height.is_a("QValue"):
        return None
    form = "fwe" if height.is_a("FWERAdjustedPValue") else "p" if height.is_a("PValueUncorrected") else None
    voxelwise = f"{form or ('z' if from_fsl else 't')}:{value:.10g}"
    alpha = extent and extent.number("value" if extent.is_a("FWERAdjustedPValue") else "pValueFWER")
    return (
        f"cluster:{voxelwise.removeprefix('p:')},{alpha:.10g}" if alpha and alpha < 1 and form != "fwe" else voxelwise
    )


def _background(pack: _Pack, node: Node) -> tuple[Grid, Array]:
    image = pack.image(node)
    return image.grid, image.volume(0)
