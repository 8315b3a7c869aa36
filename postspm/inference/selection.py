"""Effects with the bias removed that comes from selecting voxels, and peaks, for being large."""

from dataclasses import dataclass

import numpy as np

from postspm.inference.intervals import band_tail
from postspm.inference.thresholds import Significance
from postspm.model.contrast import ContrastMap
from postspm.model.notes import Note
from postspm.spatial.geometry import Geometry
from postspm.stats import peak_bias
from postspm.stats.arrays import Array, take, typical
from postspm.stats.deconvolution import Shrinkage, deconvolve, stabilised
from postspm.stats.design import as_codes, rank, subject_rows
from postspm.stats.effect import bias_correction
from postspm.stats.noncentral import noncentrality_limits
from postspm.stats.planning import sample_size
from postspm.stats.tails import critical_t, t_to_z, z_to_t

SEED = 2021
_FEWEST_VOXELS, _FEWEST_DF = 500, 4
_DRAWS, _SPARE_RANKS, _POOLED_RANKS = 24, 10, 60
_LUCK = 2.5  # standard errors
_MOSTLY_LUCK = Note(
    "low_power",
    'Power is low. In such studies, even adjusted, 1 in 10 or more of the verdicts "smaller" can be wrong, peak g can '
    "be 0.2 or more too large, and much stays undecidable.",
)
NO_ADJUSTMENT = Note(
    "no_adjustment",
    f"Allowing for selection takes a map of {_FEWEST_VOXELS} voxels and {_FEWEST_DF} degrees of freedom, and this one "
    "has fewer. Its peaks overstate the effect, and the published rules call too much smaller or less active.",
)


@dataclass(frozen=True, eq=False)
class Selection:
    """What the whole map, before any mask, says of its true effects and of its noise. ``fwhm`` is in voxels."""

    shrinkage: Shrinkage
    fwhm: float

    def t(self, contrast: ContrastMap, positions: Array | slice = slice(None)) -> Array:
        return _at_df(contrast, self.shrinkage.df, positions)

    def noncentrality(self, contrast: ContrastMap, positions: Array) -> Array:
        return self.shrinkage(self.t(contrast, positions))


@dataclass(frozen=True, eq=False)
class PeakEffects:
    """Each cluster's bias-reduced peak g, its limits, and the n that a new study needs (NaN if none will do)."""

    g: Array
    low: Array
    high: Array
    n_for_power: Array


def selection(contrast: ContrastMap) -> Selection | None:
    """None where the map cannot support it."""
    whole = contrast.unmasked or contrast
    df = typical(whole.df)

    def fit() -> Selection:
        t = _at_df(whole, df, slice(None))
        fwhm = _smoothness(t, df, whole.geometry)
        # A third of a resolution element is the top of one blob of noise.
        return Selection(deconvolve(t, df, min(fwhm**whole.geometry.dimensions / 3, t.size / 100)), fwhm)

    return contrast.remember("selection", fit) if len(whole.voxels) >= _FEWEST_VOXELS and df >= _FEWEST_DF else None


def luck_notes(contrast: ContrastMap, selected_g: float, adjusted_g: float) -> list[Note]:
    """Where voxels are significant more by luck than by their effect, the adjustments fall short of their goals."""
    return [_MOSTLY_LUCK] if selected_g - adjusted_g > _LUCK * typical(contrast.scale) else []


def peak_effects(found: Significance, confidence: float) -> PeakEffects | None:
    contrast, peaks, sign = found.contrast, found.clusters.peaks, found.sign
    if not peaks.size or not contrast.geometry.knows_neighbours or (model := selection(contrast)) is None:
        return None
    df, t, scale = model.shrinkage.df, sign * model.t(contrast), take(contrast.scale, peaks)
    correction, geometry, lowest = float(bias_correction(df)), contrast.geometry, float(t[peaks].min())
    heights = t[geometry.local_maxima(t, min(lowest - 1, float(critical_t(0.001, df))))]
    ranks = np.minimum(np.searchsorted(-heights, -t[peaks]), heights.size - 1)
    heights = heights[: max(ranks.max() + _SPARE_RANKS, _POOLED_RANKS)]  # so that a strict threshold changes nothing
    # Shrunken values spread a little less than the truth does, and the estimates themselves much more.
    truth = 0.75 * sign * model.shrinkage(sign * t) + 0.25 * correction * t
    bias = _bias(truth, heights, model, geometry)
    # A higher peak is no evidence of a smaller effect; pooling such ranks also steadies the estimates.
    estimate = np.minimum(np.maximum(peak_bias.never_rising(correction * heights - bias), 0), correction * heights)
    # The interval spans the deconvolution's too, so that it widens where the size of the bias is in doubt.
    shrunk, shift = sign * model.shrinkage(sign * heights), correction * heights - estimate
    lows, highs = noncentrality_limits(np.stack([heights, shrunk / correction]), df, (1 - confidence) / 2)
    # A limit for all voxels at once holds for a selected one too. It is a strict one, for where power is low, the few
    # studies in which it fails are those with a significant peak.
    least = noncentrality_limits(heights, df, band_tail(contrast, (1 - confidence) / 20)[0])[0]
    low = np.maximum(peak_bias.never_rising(np.minimum(lows[0] - shift, lows[1])), least)
    estimate = np.maximum(estimate, least)
    ends = sign * scale * np.stack([low, np.max([highs[0] - shift, highs[1], estimate], axis=0)])[:, ranks]
    needed = _subjects_needed(contrast, sign * ends[0], scale)
    return PeakEffects(sign * scale * estimate[ranks] + 0.0, ends.min(axis=0), ends.max(axis=0), needed)


def _bias(truth: Array, heights: Array, model: Selection, geometry: Geometry) -> Array:
    df = model.shrinkage.df
    # The sample variance is a sum of squared fields, and so is rougher than they are.
    scalings = geometry.noise(model.fwhm / np.sqrt(2), SEED + 1, _DRAWS, lambda field: peak_bias.inverse_sd(field, df))
    noise = zip(geometry.noise(model.fwhm, SEED, _DRAWS), scalings, strict=True)
    truth = np.clip(truth, -1e30, 1e30).astype(np.float32)
    return peak_bias.bias_by_rank(truth, df, noise, geometry.local_maxima, heights.size, float(heights[-1]))


def _subjects_needed(contrast: ContrastMap, d: Array, scale: float | Array) -> Array:
    """For the same design, with its groups in the same proportions."""
    matrix = contrast.design.matrix
    if contrast.design.level != "group" or matrix is None:
        return np.full(d.shape, np.nan)
    repeats = next(map(len, subject_rows(as_codes(matrix))), 1)
    subjects, df_each = len(matrix) // repeats, max(repeats - 1, 1)
    df_lost = df_each * subjects - (len(matrix) - rank(matrix))
    return sample_size(d, scale * np.sqrt(subjects), df_each, max(df_lost, 0))


def _at_df(contrast: ContrastMap, df: float, positions: Array | slice) -> Array:
    """t as it would be at one df, where that varies by voxel."""
    t = contrast.t[positions]
    return z_to_t(t_to_z(t, take(contrast.df, positions)), df) if np.ndim(contrast.df) else t


def _smoothness(t: Array, df: float, geometry: Geometry) -> float:
    """From the typical step between neighbours, which an effect hardly changes, given that t's noise has variance 1."""
    first, second = (stabilised(t[side], df) for side in geometry.neighbour_pairs())
    spread = float(np.median(np.abs(first - second))) / 0.6745 if first.size else np.inf
    correlation = np.clip(1 - spread**2 / 2, 0.01, 0.99)
    return float(np.sqrt(-2 * np.log(2) / np.log(correlation)))
