"""Standardised effect sizes from t values (Gerchen, Kirsch & Feld, 2021, Eq. 14)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from postspm.stats.arrays import Array, PerVoxel


def hedges_g(t: ArrayLike, df: ArrayLike, *, scale: ArrayLike) -> Array:
    """Return Hedges' g, the unbiased standardised effect.

    Parameters
    ----------
    t, df : array_like
        t values and their degrees of freedom. At df ≤ 1 no unbiased estimate exists and g is NaN.
    scale : array_like
        k = sqrt(c'(X'X)⁻c) of the design as fitted: 1/sqrt(n) for one sample, sqrt(1/n₁ + 1/n₂) for two.

    Examples
    --------
    >>> print(f"{hedges_g(3.0, 24, scale=25**-0.5):.3f}")
    0.581
    """
    return np.asarray(np.asarray(t, dtype=float) * (np.asarray(scale, dtype=float) * bias_correction(df)))


def bias_correction(df: ArrayLike) -> Array:
    """Hedges' exact J = Γ(df/2) / (sqrt(df/2) Γ((df - 1)/2))."""
    half = np.where(np.asarray(df) > 1, np.minimum(df, 1e15), np.nan) / 2
    log_ratio = special.gammaln(half) - special.gammaln(half - 0.5) - np.log(half) / 2
    # The difference of two large logs cancels; the series is exact to 1e-12 there.
    return np.where(half < 5e3, np.exp(np.minimum(log_ratio, 0)), 1 - 3 / (8 * half) - 7 / (128 * half**2))


def g_variance(g: Array, df: PerVoxel, scale: PerVoxel) -> Array:
    """The unbiased estimate of g's sampling variance (Hedges, 1983), for df above 2."""
    correction = bias_correction(df)
    return np.asarray(scale**2 + g**2 * (1 - (df - 2) / (df * correction**2)))


def partial_correlation_interval(t: Array, df: PerVoxel, confidence: float) -> tuple[Array, Array, Array]:
    """r and Fisher's limits. On his scale r is asinh(t / sqrt(df)), with a variance of 1 / (df - 1)."""
    centre, margin = (
        np.arcsinh(t / np.sqrt(df)),
        special.ndtri((1 + confidence) / 2) / np.sqrt(np.maximum(df - 1, 1e-9)),
    )
    return np.tanh(centre), np.tanh(centre - margin), np.tanh(centre + margin)


def partial_correlation(t: Array, df: PerVoxel) -> Array:
    """Correlation between a covariate and the data, given the rest of the design."""
    return np.asarray(t / np.hypot(t, np.sqrt(df)))
