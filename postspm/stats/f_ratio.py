"""Effect sizes from an F statistic, with exact limits for its noncentrality λ (Steiger, 2004)."""

import numpy as np
from scipy import special

from postspm.stats.arrays import Array
from postspm.stats.interpolation import interpolate

_LINEAR_FROM = 1e9  # of df1 · F; beyond it the numerator's noise is negligible, and the limits are proportional to F


def noncentrality_estimate(f: Array, df1: float, df2: float) -> Array:
    """Unbiased, but for being cut off at 0."""
    return np.asarray(np.maximum(df1 * f * max(df2 - 2, 0) / df2 - df1, 0))


def noncentrality_limits(f: Array, df1: float, df2: float, tail: float) -> tuple[Array, Array]:
    """The λ that put each F at the two tails, to 1e-7; 0 where λ = 0 already puts it beyond."""
    return _limit(f, df1, df2, 1 - tail, critical_f(tail, df1, df2)), _limit(
        f, df1, df2, tail, special.fdtri(df1, df2, tail)
    )


def partial_eta_squared(noncentrality: Array, observations: int) -> Array:
    return np.asarray(noncentrality / (noncentrality + observations))


def cohens_f(noncentrality: Array, observations: int) -> Array:
    return np.asarray(np.sqrt(noncentrality / observations))


def critical_f(p: float | Array, df1: float, df2: float) -> Array:
    """The F whose upper tail is ``p``."""
    return np.asarray(1 / np.maximum(special.fdtri(df2, df1, p), 1e-300))


def f_to_z(f: Array, df1: float, df2: float) -> Array:
    """The normal deviates with the same upper tails."""
    x, a, b = df2 / (df2 + df1 * f), df2 / 2, df1 / 2
    p = special.betainc(a, b, x)
    log_p, far = np.log(np.clip(p, 1e-300, 1 - 1e-15)), p < 1e-300
    log_p[far] = a * np.log(x[far]) + (b - 1) * np.log1p(-x[far]) - np.log(a) - special.betaln(a, b)
    return np.asarray(-special.ndtri_exp(log_p))


def _limit(f: Array, df1: float, df2: float, probability: float, start: Array) -> Array:
    """``start`` is the F from which the limit is above 0. From there, log(1 + λ) is a smooth function of log F."""

    def solve(log_ratio: Array, _: Array) -> Array:
        at = start * np.exp(log_ratio)
        low, high = np.zeros(at.size), np.log1p(4 * (df1 * at + 1) * special.chdtri(df2, probability / 2) / df2 + 400)
        for _step in range(44):
            middle = (low + high) / 2
            too_small = special.ncfdtr(df1, df2, np.expm1(middle), at) > probability  # NaN only where it underflows
            low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
        return np.asarray((low + high)[None] / 2)

    # In place, since fresh memory costs more than the arithmetic.
    ratio = np.clip(f, start, _LINEAR_FROM / df1).ravel()
    ratio /= start
    limit = interpolate(solve, np.log(ratio, out=ratio), df2)[0].reshape(f.shape)
    np.expm1(limit, out=limit)
    limit[(f <= start) | (limit < 0)] = 0
    limit[f > _LINEAR_FROM / df1] *= f[f > _LINEAR_FROM / df1] * df1 / _LINEAR_FROM
    return np.asarray(limit)
