"""Functional regions of interest, one for each subject (Degryse's thesis, 5.2.3)."""

import inspect
from dataclasses import dataclass, replace
from typing import Any, Unpack

import nibabel as nib
import numpy as np

from postspm.inference import citations
from postspm.inference.comparing import Sources, listed_sources, read_each, run_of_several, scope, short_names
from postspm.inference.findings import Result, command
from postspm.inference.intervals import flags
from postspm.inference.localizers import METHODS, Localized, Localizer, resolved_threshold, rule_text
from postspm.inference.relevance import leave_one_out
from postspm.methods.froi.measure import MEASURED, measure_region
from postspm.model import values
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError
from postspm.model.notes import Note
from postspm.model.run import Chapter
from postspm.model.section import SKY, VERMILION, ClassFigure, ClassMap, IntervalFigure, Section, Table, VoxelClass
from postspm.model.wording import counted, point
from postspm.readers.options import Inputs
from postspm.spatial.clusters import best_voxels, grow_from_peak
from postspm.stats.arrays import Array
from postspm.stats.tails import critical_t

_REGION = VoxelClass("region", "functional ROI", VERMILION)
_SEARCHED = VoxelClass("searched", "rest of the search mask", SKY)
_PEAK = ("peak_x_mm", "peak_y_mm", "peak_z_mm")
_BRIEF = ("input", "status", "size_voxels", *_PEAK, "effect_units", "measured_mean")
_OPTIONS_OF = {"nhst": ("threshold", "min_size"), "abt": ("effect", "tau", "alpha", "beta"), "mlr": ("effect", "k")}


@dataclass(frozen=True, eq=False, repr=False)
class Froi(Result):
    """``tables["froi"]`` has a row for each input."""

    @property
    def masks(self) -> dict[str, nib.Nifti1Image]:
        """Each input's region, as a 0/1 image."""
        chapters = self._run.chapters
        return {
            chapter.name: chapter.contrast.voxels.label_image(chapter.sections[0].masks["froi"]) for chapter in chapters
        }


@command
def froi(
    sources: Sources,
    *,
    method: str = "nhst",
    size: int | None = None,
    contiguous: bool = False,
    measure: int | str | None = None,
    measure_from: Sources | None = None,
    effect: str | float | None = None,
    tau: str | float | None = None,
    alpha: str | float = 0.001,
    beta: float = 0.2,
    k: float = 8.0,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    **inputs: Unpack[Inputs],
) -> Froi:
    """Define a region in each subject's localizer, within the search ``mask``, and measure another contrast in it.

    Parameters
    ----------
    sources : one input, a list of them, or a pattern
    method : {"nhst", "abt", "mlr"}
        ``nhst`` uses ``threshold``; ``abt`` and ``mlr`` use the parameters of `abt` and `likelihood`.
    size : int, optional
        Take this many of the best voxels, whether or not they survive; otherwise all that survive.
    contiguous : bool
        Take only surviving voxels that are connected to the peak, the best first, up to ``size``.
    measure : int or str, optional
        An independent contrast to summarise in each region.
    measure_from : inputs, optional
        Where that contrast is, one for each subject, if not in the localizer's own results.
    effect : float or str, optional
        As in `abt`, or ``"loo"``: for each subject, the mean effect in the mask over all the others.
    """
    method = values.choice("method", method, tuple(METHODS))
    count = None if size is None else values.whole("size", size, 1)
    _refuse_unused(
        method,
        {
            "effect": effect,
            "tau": tau,
            "alpha": alpha,
            "beta": beta,
            "k": k,
            "threshold": threshold,
            "min_size": min_size,
        },
    )
    contrasts = read_each(sources, inputs)
    localizer = Localizer(threshold, direction, min_size, tau, alpha, beta, k)
    effects = leave_one_out(contrasts, direction) if str(effect).casefold() == "loo" else [effect] * len(contrasts)
    elsewhere = listed_sources(measure_from) if measure_from is not None else []
    if elsewhere and len(elsewhere) != len(contrasts):
        raise PostspmError(
            f"--measure-from lists {counted(len(elsewhere), 'input')} for {counted(len(contrasts), 'localizer')}. "
            "Give one for each, in order, and put a pattern in quotes."
        )

    maps = [localizer.apply(method, contrast, own) for contrast, own in zip(contrasts, effects, strict=True)]
    chapters, rows = [], []
    for index, (name, contrast, localized) in enumerate(zip(short_names(contrasts), contrasts, maps, strict=True)):
        region = _region(contrast, localized, count, contiguous)
        row, notes = {"input": name, **_describe(contrast, localized, region)}, list(localized.notes)
        if measure is not None or elsewhere:
            measured, caveats = measure_region(contrast, region, elsewhere[index] if elsewhere else None, measure)
            row, notes = row | measured, notes + caveats
        rows.append(row)
        section = _subject_section(contrast, region, row, notes, inputs.get("mask") is not None)
        chapters.append(Chapter(contrast, [section], title=name))
    selection = f"the {count} best voxels, whether or not they reached" if count else "all voxels that reached"
    if contiguous:
        selection = f"{f'up to {count} of the best' if count else 'all'} voxels contiguous with the peak that reached"
    definition = f"from {scope(contrasts, inputs)}, as {selection} {rule_text(maps, effect)}"
    resolved = {
        "measure_from": [getattr(source, "origin", source) for source in elsewhere] or None,
        **resolved_threshold(maps),
    }
    return Froi(run_of_several(contrasts, chapters, _overall_section(rows, definition), inputs, resolved))


def _refuse_unused(method: str, options: dict[str, Any]) -> None:
    defaults = inspect.signature(froi).parameters
    for name, value in options.items():
        if name not in _OPTIONS_OF[method] and str(value).removesuffix(".0") != str(
            defaults[name].default
        ).removesuffix(".0"):
            users = " or ".join(other for other, own in _OPTIONS_OF.items() if name in own)
            raise PostspmError(
                f"--{name.replace('_', '-')} has no effect on --method {method}. Leave it out, or use --method {users}."
            )


def _region(contrast: ContrastMap, localized: Localized, count: int | None, contiguous: bool) -> Array:
    """Positions, the peak first."""
    geometry, most = contrast.geometry, count or contrast.t.size
    if contiguous:
        return grow_from_peak(geometry, localized.active, localized.score, most)
    candidates = np.arange(contrast.t.size) if count else np.flatnonzero(localized.active)
    return best_voxels(geometry, candidates, localized.score, most)


def _describe(contrast: ContrastMap, localized: Localized, region: Array) -> dict[str, Any]:
    passing = int(localized.active[region].sum())
    row: dict[str, Any] = {
        "status": "empty: no voxel passed"
        if not region.size
        else "ok"
        if passing == region.size
        else f"only {passing} voxels pass",
        "size_voxels": int(region.size),
        "size_mm3": region.size * contrast.geometry.voxel_mm3,
    }
    row |= {"effect_units": localized.effect.typical} if localized.effect else {"threshold": localized.threshold}
    if region.size:
        row |= dict(zip(_PEAK, contrast.geometry.mm(region[:1])[0].round(4).tolist(), strict=True))
        row["peak_t"] = float(contrast.t[region[0]])
    return row


def _subject_section(
    contrast: ContrastMap, region: Array, row: dict[str, Any], notes: list[Note], masked: bool
) -> Section:
    inside = flags(region, len(contrast.voxels))
    classes = ClassMap.of("froi", {_REGION: inside, **({_SEARCHED: ~inside} if masked else {})})
    answer, figures = "The region is empty: no voxel passed.", []
    if region.size:
        peak = contrast.geometry.mm(region[:1])[0]
        answer = f"The region has {counted(region.size, 'voxel')} and peaks at {point(peak)} mm."
        figures.append(ClassFigure("froi", "The region, through its peak.", classes, peak))
    summary = {name: value for name, value in row.items() if name != "input"}
    return Section(
        "froi", "Functional ROI", [answer], summary, "", notes=notes, masks={"froi": inside}, figures=figures
    )


def _overall_section(rows: list[dict[str, Any]], definition: str) -> Section:
    sizes = np.array([row["size_voxels"] for row in rows])
    answer = [f"A region was found in {np.count_nonzero(sizes)} of {counted(len(rows), 'input')}"]
    answer[0] += f", with a median size of {np.median(sizes[sizes > 0]):g} voxels." if sizes.any() else "."
    columns = ["input", "status", "size_voxels", "size_mm3", *_PEAK, "peak_t"]
    columns += [name for name in ("threshold", "effect_units", *MEASURED) if name in rows[0]]
    brief = [name for name in _BRIEF if name in columns]
    methods = (
        f"In each input, a functional region of interest was defined {definition} (Degryse et al., 2017; Degryse, "
        "n.d., chapter 5)."
    )
    if "measured_contrast" in rows[0]:
        methods += f' The contrast "{rows[0]["measured_contrast"]}" was then averaged within each region.'
    summary: dict[str, Any] = {"regions": rows}
    means = np.array([row.get("measured_mean") for row in rows], dtype=float)
    figures = [
        IntervalFigure(
            "sizes", "The size of each region.", [row["input"] for row in rows], {"size": (sizes, None, None)}, "voxels"
        )
    ]
    if (known := means[np.isfinite(means)]).size > 1:
        margin = float(critical_t(0.05, known.size - 1) * known.std(ddof=1) / np.sqrt(known.size))
        summary["measured"] = {
            "n": known.size,
            "mean": known.mean(),
            "low": known.mean() - margin,
            "high": known.mean() + margin,
        }
        answer.append(
            f"Over those {known.size}, the measured contrast averages {known.mean():.4g} contrast units "
            f"(90% CI {known.mean() - margin:.4g} to {known.mean() + margin:.4g})."
        )
        caption = "The mean of the measured contrast in each region."
        figures.insert(
            0,
            replace(
                figures[0],
                name="measured",
                caption=caption,
                series={"mean": (means, None, None)},
                label="contrast units",
                mean=float(known.mean()),
            ),
        )
    return Section(
        "froi",
        "Functional ROIs",
        answer,
        summary,
        methods,
        [citations.DEGRYSE, citations.THESIS],
        tables=[Table.of_rows("froi", "A row for each input", rows, columns, brief)],
        figures=figures if len(rows) > 1 else [],
    )
