"""The maps of g, which every test on g reports."""

import numpy as np

from postspm.inference import citations
from postspm.inference.intervals import Intervals
from postspm.model.section import Section, ValueFigure
from postspm.model.wording import counted, percent
from postspm.stats.effect import partial_correlation


def effect_section(effects: Intervals) -> Section:
    return effects.contrast.remember(("effect_section", effects.confidence), lambda: _section(effects))


def _section(effects: Intervals) -> Section:
    contrast, level = effects.contrast, percent(effects.confidence)
    maps = {"g": effects.g, "gLow": effects.low, "gHigh": effects.high}
    if contrast.design.is_covariate:
        maps["partialR"] = partial_correlation(contrast.t, contrast.df)
    smallest, largest = float(effects.g.min()), float(effects.g.max())
    margin = float(np.mean(effects.high - effects.low)) / 2
    df = f"{contrast.df:.4g}" if np.ndim(contrast.df) == 0 else "voxelwise"
    standardiser = (
        "the scan-to-scan noise" if contrast.design.level == "first" else "the model's residual standard deviation"
    )
    rescaled = any(note.code == "contrast_rescaled" for note in contrast.notes)
    approximate = any(note.code in ("approximate_scale", "unequal_variance") for note in contrast.notes)
    return Section(
        "effect_size",
        "Effect size",
        [f"Hedges' g is known in {counted(effects.g.size, 'voxel')}, on average to within {margin:.2f} ({level} CI)."],
        {"confidence": effects.confidence, "g_min": smallest, "g_max": largest, "mean_half_width": margin},
        f"In each voxel, t ({df} degrees of freedom) was converted to Hedges' g (Hedges, 1981), standardised by "
        f"{standardiser}{', with the contrast rescaled to a plain difference of means' if rescaled else ''}. Its "
        f"{'approximate' if approximate else 'exact'} {level} confidence interval was obtained from the noncentral t "
        "distribution (Gerchen et al., 2021).",
        [citations.HEDGES, citations.GERCHEN],
        maps=maps,
        figures=[ValueFigure("g", "Hedges' g in every analysed voxel, unthresholded.", effects.g, "Hedges' g", True)],
    )
