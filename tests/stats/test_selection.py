import numpy as np
import pytest
from scipy import optimize, stats

from postspm.stats import asymmetry, deconvolution, discoveries, peak_bias, planning


@pytest.mark.parametrize("df", [4, 29, 100])
def test_relative_likelihood_is_the_noncentral_t_density(df):
    t, deltas = np.array([-3.0, 0.2, 4, 9]), np.linspace(-4, 10, 15)
    exact = stats.nct.pdf(t[:, None], df, deltas)
    exact /= exact.max(axis=1, keepdims=True)
    # Laplace's method errs by order 1 / df.
    assert deconvolution.relative_likelihood(t, deltas, df) == pytest.approx(exact, abs=0.1 / df)


def test_deconvolution_finds_the_posterior_mean_of_a_known_prior(rng):
    truth = np.where(rng.random(200_000) < 0.1, 3.0, 0.0)
    t, at = stats.nct.rvs(20, truth, random_state=0), np.array([0.0, 1.5, 3, 5])
    active = 0.1 * stats.nct.pdf(at, 20, 3)
    exact = 3 * active / (active + 0.9 * stats.t.pdf(at, 20))
    assert deconvolution.deconvolve(t, 20)(at) == pytest.approx(exact, abs=0.14)  # half the grid's step at δ = 3


@pytest.mark.parametrize("t", [66, 3000, 1e30])
def test_a_lone_huge_t_keeps_its_size(rng, t):
    shrink = deconvolution.deconvolve(np.append(rng.standard_t(29, 5000), t), 29, 9)
    assert shrink(np.array([t])) == pytest.approx(t, rel=0.15)
    assert abs(shrink(np.array([2.0]))) < 0.3


def test_never_rising_is_isotonic_regression(rng):
    values = np.linspace(3, 0, 200) + rng.standard_normal(200)
    assert peak_bias.never_rising(values) == pytest.approx(optimize.isotonic_regression(values, increasing=False).x)


def test_sample_sizes():
    # The reference values for the real subjects' peak; then Cohen's (1988) 50 a group for d = 0.5, and 51 exactly.
    assert planning.sample_size(np.array([1.29, 0.51, 0.58])).tolist() == [6, 26, 20]
    assert planning.sample_size(np.array([0.5]), 2.0, 1, 2).tolist() == [101]
    assert np.isnan(planning.sample_size(np.array([0.05, 0.0, -1.0]))).all()


def test_hommels_h_against_its_definition(rng):
    for _ in range(200):
        p = np.sort(rng.random(40) ** rng.uniform(1, 12))
        unrejected = [i for i in range(1, 41) if (i * p[40 - i :] > np.arange(1, i + 1) * 0.05).all()]
        assert discoveries.largest_null_set(rng.permutation(p), 0.05) == max(unrejected, default=0)


def test_sign_flips_match_the_full_enumeration(rng):
    data, own = 3 + rng.standard_normal((10, 40)).astype(np.float32), np.arange(40)
    test = asymmetry.from_subjects(data, 1, own, own[::-1], 0.05, rng)
    signs = 1 - 2 * (np.arange(1024)[:, None] >> np.arange(10) & 1)
    largest = np.abs(stats.ttest_1samp(signs[..., None] * (data - data[:, ::-1]), 0, axis=1).statistic).max(axis=1)
    assert test.pairs == 20
    assert np.mean(largest > test.critical) == pytest.approx(0.05, abs=0.015)  # three standard errors of 2,000 flips
    assert test.statistic(own, own[::-1]) == pytest.approx(stats.ttest_rel(data, data[:, ::-1]).statistic, rel=1e-4)
