"""Figures of a volume: slices and a glass brain, in neurological convention (left on the left)."""

from collections.abc import Iterable
from functools import cache
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path
from scipy import ndimage

from postspm.model.run import Chapter
from postspm.model.section import GREY, VERMILION, ClassFigure, ValueFigure
from postspm.output import keys
from postspm.output.anatomy import Scene, schematic
from postspm.output.paint import Paint, cluster_numbers, occurring, paint_classes, paint_values
from postspm.stats.arrays import Array

_SLICES = 5
_WIDTH, _GAP, _LABEL = 7.2, 0.1, 0.22  # inches; as wide as a journal's page
_PIXELS = 200  # at least, along the longest side of a slice
_X, _Y, _Z = range(3)


def draw_values(spec: ValueFigure, chapter: Chapter, scene: Scene) -> Figure:
    """Three views through the largest cluster's peak, and axial slices through the next ones'."""
    paint, clusters = paint_values(spec, chapter), cluster_numbers(chapter)
    strength = np.nan_to_num(spec.values) if paint.evidence is None else paint.evidence
    outlined = clusters > 0 if clusters is not None and clusters.any() else None
    peaks = [int(strength.argmax())]
    if clusters is not None and outlined is not None:
        members = (np.flatnonzero(clusters == number + 1) for number in range(min(clusters.max(), 2 * _SLICES)))
        peaks = [own[np.abs(chapter.contrast.t[own]).argmax()] for own in members]
    focus, *others = chapter.contrast.geometry.mm(np.array(peaks))
    figure, top, bottom = _layout(scene, slices_below=True, footer=keys.SCALE_INCHES)
    for axis, axes in enumerate(top):
        _slice(axes, scene, axis, scene.level(axis, focus[axis]), paint, outlined)
    interest = _by_level(scene, paint.opacity**2)
    levels = _spaced(scene, [*(scene.level(_Z, mm[_Z]) for mm in others), *np.argsort(-interest)])
    for axes, level in zip(bottom, levels, strict=False):
        _slice(axes, scene, _Z, level, paint, outlined)
    keys.add_scale(figure, spec, paint, outlined=outlined is not None)
    return figure


def draw_classes(spec: ClassFigure, scene: Scene) -> Figure:
    paint = paint_classes(spec)
    figure, top, bottom = _layout(scene, slices_below=spec.focus_mm is None, footer=keys.legend_inches(spec))
    if spec.focus_mm is not None:
        for axis, axes in enumerate(top):
            _slice(axes, scene, axis, scene.level(axis, spec.focus_mm[axis]), paint)
    else:
        labels = np.append(paint.index, np.uint8(0))[scene.positions]
        for axis, axes in enumerate(top):
            _glass(axes, scene, axis, spec, labels, paint)
        # Each class weighs the same, so that a rare one gets its slice.
        weights = (paint.opacity > 0) / np.bincount(paint.index)[paint.index] + 1e-3 / paint.index.size
        for axes, level in zip(bottom, _spaced(scene, np.argsort(-_by_level(scene, weights))), strict=False):
            _slice(axes, scene, _Z, level, paint)
    keys.add_legend(figure, spec)
    return figure


def _layout(scene: Scene, *, slices_below: bool, footer: float) -> tuple[Figure, list[Axes], list[Axes]]:
    """Three views above, axial slices below and ``footer`` inches for the key."""
    width, depth, height = scene.box[1] - scene.box[0]
    usable = _WIDTH - 2 * _GAP
    first = float(np.clip(usable * max(height, depth) / (depth + 2 * width), 1.0, 2.4))
    second = float(np.clip(usable / _SLICES * depth / width, 0.8, 1.7)) if slices_below else 0.0
    total = footer + second + first + _LABEL * (1 + slices_below) + _GAP
    figure = Figure(figsize=(_WIDTH, total), facecolor="white")

    def row(shares: list[float], bottom: float, inches: float) -> list[Axes]:
        edges = _GAP + usable * np.cumsum([0, *shares]) / sum(shares)
        boxes = [
            ((left + _GAP / 2) / _WIDTH, bottom / total, (right - left - _GAP) / _WIDTH, inches / total)
            for left, right in pairwise(edges)
        ]
        return [figure.add_axes(box, frame_on=False) for box in boxes]

    top = row([depth, width, width], total - _GAP - first, first)
    below = row([1.0] * _SLICES, footer + _LABEL, second) if slices_below else []
    for axes in figure.axes:
        axes.set_axis_off()
        axes.set_title("", y=1)  # a title with no given height makes every drawing measure the hidden ticks
    return figure, top, below


def _by_level(scene: Scene, weights: Array) -> Array:
    return np.asarray(np.append(weights, 0).astype(np.float32)[scene.positions].sum(axis=(0, 1)))


def _spaced(scene: Scene, wanted: Iterable[int]) -> list[int]:
    """The first of the wanted axial levels that hold something and lie well apart, from below."""
    filled = (scene.positions >= 0).any(axis=(0, 1))
    gap, levels = max(1, np.count_nonzero(filled) // (2 * _SLICES - 1)), list[int]()
    for level in wanted:
        if filled[level] and all(abs(level - other) >= gap for other in levels):
            levels.append(int(level))
    return sorted(levels[:_SLICES])


def _slice(axes: Axes, scene: Scene, axis: int, level: int, paint: Paint, outlined: Array | None = None) -> None:
    """The anatomy and the map are blended here: Matplotlib would resample each, which takes longer."""
    positions = scene.positions.take(level, axis)
    finer = np.ceil(scene.steps / (np.ptp(scene.box, axis=0).max() / _PIXELS)).astype(int)
    lattice = [
        low + (np.arange(along.size * times) + 0.5) * step / times
        for low, along, step, times in zip(scene.box[0], scene.axes, scene.steps, finer, strict=True)
    ]
    lattice[axis] = scene.axes[axis][level : level + 1]
    tissue = scene.background.at(lattice).take(0, axis)
    grey = np.where(ndimage.binary_fill_holes(tissue > 0.12), 0.08 + 0.78 * tissue, 1.0)[..., None]
    across, up = np.delete(finer, axis)
    colors = paint.rgba(positions).astype(np.float32).repeat(across, 0).repeat(up, 1)
    _show(axes, scene, axis, grey + colors[..., 3:] * (colors[..., :3] - grey))
    if outlined is not None:
        _outline(axes, scene, axis, outlined[positions] & (positions >= 0))
    position = f"{'xyz'[axis]} = {round(float(scene.axes[axis][level]))}"
    axes.text(0.5, 0, position, transform=axes.transAxes, ha="center", va="top", color=keys.INK, size=keys.TEXT_SIZE)


def _outline(axes: Axes, scene: Scene, axis: int, inside: Array) -> None:
    """Along the voxels' own edges, so that it encloses them and nothing else."""
    padded = np.pad(inside, 1)
    upright, level = np.argwhere(np.diff(padded, axis=0)[:, 1:-1]), np.argwhere(np.diff(padded, axis=1)[1:-1])
    edges = np.vstack([corner[:, None] + [(0, 0), step] for corner, step in ((upright, (0, 1)), (level, (1, 0)))])
    mm = np.delete(scene.box[0], axis) + edges * np.delete(scene.steps, axis)
    broken = np.hstack([mm, np.full((len(mm), 1, 2), np.nan)]).reshape(-1, 2)
    axes.plot(*broken.T, color=keys.INK, linewidth=0.55, solid_capstyle="projecting", scalex=False, scaley=False)


def _glass(axes: Axes, scene: Scene, axis: int, spec: ClassFigure, labels: Array, paint: Paint) -> None:
    depth = (scene.positions >= 0).sum(axis=axis)
    lines = _schematic(axis) if scene.on_template else None
    picture = np.repeat(1 - (0 if lines else 0.3) * depth[..., None] / max(depth.max(), 1), 3, axis=2)
    most, counts = np.zeros(depth.shape), occurring(spec)
    # The rarest class goes on top, so that a common one cannot hide it.
    for kind in sorted(counts, key=lambda kind: (kind.color == VERMILION, -counts[kind])):
        if kind.color == GREY:
            continue
        number, share = spec.class_map.classes.index(kind) + 1, counts[kind] / paint.index.size
        along = (labels == number).sum(axis=axis)
        shown = along > 0
        if share >= (0.2 if kind.color == VERMILION else 0.08):
            # A widespread class lies somewhere on nearly every line of sight, so it shows only where it is dense.
            shown = (along > most) & (along > min(share, 1 / 3) * depth)
            most = np.maximum(most, along)
        picture[shown] = paint.palette[number]
    _show(axes, scene, axis, picture)
    if lines:
        paths, colors, widths = lines
        drawing = PathCollection(paths, facecolors="none", edgecolors=colors, linewidths=widths, alpha=0.7)
        axes.add_collection(drawing, autolim=False)


@cache
def _schematic(axis: int) -> tuple[list[Path], list[str], list[float]] | None:
    codes = {2: [Path.LINETO], 3: [Path.CURVE3] * 2, 4: [Path.CURVE4] * 3}
    lines = [line for line in schematic(axis) if line[2]]
    paths = [
        Path(np.vstack(pieces), [code for piece in pieces for code in (Path.MOVETO, *codes[len(piece)])])
        for _, _, pieces in lines
    ]
    return (paths, [color for color, _, _ in lines], [0.45 * width for _, width, _ in lines]) if lines else None


def _show(axes: Axes, scene: Scene, axis: int, rgb: Array) -> None:
    (left, bottom), (right, top) = np.delete(scene.box, axis, axis=1)
    pixels = np.full((*rgb.shape[1::-1], 4), 255, dtype=np.uint8)
    pixels[..., :3] = 255 * rgb.transpose(1, 0, 2) + 0.5
    axes.imshow(pixels, extent=(left, right, bottom, top), origin="lower", interpolation="none")
    for side, x, align in (("L", 0.0, "left"), ("R", 1.0, "right")) if axis != _X else ():
        axes.text(
            x,
            1,
            side if scene.sides_known else f"{side}?",
            transform=axes.transAxes,
            ha=align,
            va="top",
            color=keys.INK,
            size=keys.TEXT_SIZE,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
