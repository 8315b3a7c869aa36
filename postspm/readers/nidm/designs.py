"""The design of one contrast in a pack. FSL's exporter cuts its weights, and SPM's writes it whitened."""

import re
from dataclasses import replace

import numpy as np

from postspm.files.access import decode
from postspm.files.optional import unless_damaged
from postspm.files.tables import text_rows, to_numbers
from postspm.model.design import APPROXIMATE_SCALE, UNEQUAL_VARIANCE, Design, first_level_design, group_design
from postspm.model.errors import bad_input
from postspm.model.notes import Note
from postspm.readers.common.cross_checks import weights_from_maps
from postspm.readers.common.designs import check_contrast
from postspm.readers.common.raw_effects import Values
from postspm.readers.nidm.graph import Graph, Node
from postspm.readers.nidm.pack import Pack
from postspm.readers.nidm.whitening import unwhitened
from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array, PerVoxel, typical
from postspm.stats.design import categorical_columns, contrast_scale

_WEIGHTS_LOST = (
    "its stored weights do not turn its parameter maps into its contrast map, and no others do. FSL's exporter cuts "
    "off their decimals, so g is unknown. Use the FEAT folder, or unzip the pack and give its TStatistic map with "
    "--design DesignMatrix.csv and the true --weights."
)
_STILL_WHITENED = (
    "the pack holds its design only after whitening, from which the scale of this contrast can't be told. Use the SPM "
    "folder, or add --contrast-scale as-written."
)


def design_of(
    pack: Pack,
    estimation: Node,
    name: str,
    voxels: Voxels,
    fitted_scale: PerVoxel | None,
    notes: list[Note],
    *,
    rescale: bool,
) -> Design:
    weights = _stated_weights(pack.graph, estimation, name)
    if pack.first_level:
        matrix = unless_damaged(lambda: matrix_of(pack, estimation), notes)
        rows = None if matrix is None else len(matrix)
        return first_level_design(f"first level, {rows} scans" if rows else "first level", fitted_scale, rows, weights)
    matrix = matrix_of(pack, estimation)
    if matrix is None or weights is None or not matrix.size:
        raise bad_input(pack.path, "the pack lacks its design matrix or contrast weights. Export it again.")
    description = f"group model, {len(matrix)} images"
    if pack.from_fsl:
        estimate = pack.values(pack.graph.file("ContrastMap", estimation))
        parameters = _parameters(pack, estimation, weights.size)
        if (weights := weights_from_maps(weights, estimate, parameters, voxels, notes)) is None:
            return Design(description, "group", None, _WEIGHTS_LOST, observations=len(matrix))
    is_least_squares = pack.graph.has("withEstimationMethod", "OrdinaryLeastSquares")
    plain = matrix if pack.from_fsl or is_least_squares else unwhitened(matrix)
    check_contrast(pack.path, matrix if plain is None else plain, weights)
    scale = contrast_scale(matrix, weights) if fitted_scale is None else typical(fitted_scale)
    if rescale and (plain is None or (plain is not matrix and _hides_codes(plain, weights))):
        return Design(description, "group", None, _STILL_WHITENED, observations=len(matrix), weights=weights)
    design = group_design(description, matrix if plain is None else plain, weights, rescale=rescale, fitted_scale=scale)
    if is_least_squares:
        return design
    return replace(design, exact=False, notes=(*design.notes, APPROXIMATE_SCALE if pack.from_fsl else UNEQUAL_VARIANCE))


def residual_variance(pack: Pack, estimation: Node) -> Values | None:
    graph = pack.graph
    own = graph.file("ResidualMeanSquaresMap", _model_fit(graph, estimation))
    return pack.values(own or graph.file("ResidualMeanSquaresMap"))


def _hides_codes(matrix: Array, weights: Array) -> bool:
    """A column with a few values that stayed whitened could be a two-valued one."""
    touched = matrix[:, (weights != 0) & ~categorical_columns(matrix)]
    return any(2 < np.unique(np.round(column, 4)).size <= min(8, len(matrix) / 4) for column in touched.T)


def _stated_weights(graph: Graph, estimation: Node, name: str) -> Array | None:
    """FSL's first exporter does not link the weights to their contrast, so there they are found by name."""
    linked = [node for node in estimation.links["used"] if node.is_a("ContrastWeights")]
    named = [node for node in graph.all("ContrastWeights") if node.text("contrastName") == name]
    found = {tuple(node.numbers("value")) for node in linked or named if node.text("statisticType") != "FStatistic"}
    return np.array(found.pop()) + 0.0 if len(found) == 1 and () not in found else None


def matrix_of(pack: Pack, estimation: Node) -> Array | None:
    linked = (node for node in estimation.links["used"] if node.is_a("DesignMatrix"))
    node = next(linked, None) or pack.graph.file("DesignMatrix")
    if node is None or not pack.ships(node):
        return None
    where = pack.path / node.file_name()
    return np.array(to_numbers(where, text_rows(where, decode(pack.bytes(node.file_name())))))


def _model_fit(graph: Graph, estimation: Node) -> Node | None:
    """A pack of several copes has a fit for each, which used the same design as its contrasts."""
    designs = [node for node in estimation.links["used"] if node.is_a("DesignMatrix")]
    fits = (fit for fit in graph.all("ModelParametersEstimation") if any(node in designs for node in fit.links["used"]))
    return next(fits, None)


def _parameters(pack: Pack, estimation: Node, count: int) -> list[Values | None]:
    fit, numbered = _model_fit(pack.graph, estimation), dict[int, list[Node]]()
    for node in pack.graph.all("ParameterEstimateMap"):
        if (number := re.search(r"\d+$", node.text("label"))) and (fit is None or fit in node.links["wasGeneratedBy"]):
            numbered.setdefault(int(number[0]), []).append(node)
    return [pack.values(nodes[0]) if len(nodes := numbered.get(n, [])) == 1 else None for n in range(1, count + 1)]
