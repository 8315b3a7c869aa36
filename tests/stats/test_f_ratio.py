import numpy as np
import pytest
from scipy import optimize, special, stats

from postspm.stats.f_ratio import critical_f, f_to_z, noncentrality_estimate, noncentrality_limits
from postspm.stats.random_field import FField, TField
from postspm.stats.tails import t_to_z
from tests.helpers import assert_rate


@pytest.mark.parametrize(
    ("f", "df1", "df2", "limits"),
    [
        (5, 2, 27, (1.101335, 23.043854)),
        (1.5, 4, 20, (0, 13.655363)),
        (150, 6, 278, (741.554404, 1060.520365)),
        (27.011986, 1, 28, (9.986620, 51.258271)),
    ],
)
def test_limits_are_those_found_with_mpmath(f, df1, df2, limits):
    assert np.ravel(noncentrality_limits(np.array([float(f)]), df1, df2, 0.05)) == pytest.approx(limits, abs=2e-6)


@pytest.mark.parametrize(("df1", "df2", "tail"), [(1, 11, 0.05), (3, 27, 0.025), (12, 400, 0.0005), (2.4, 5.5, 0.05)])
def test_a_whole_map_agrees_with_root_finding(rng, df1, df2, tail):
    f = np.exp(rng.uniform(-6, 7, 20_000))

    def root(value, probability):
        def gap(noncentrality):
            return np.nan_to_num(special.ncfdtr(df1, df2, noncentrality, value)) - probability

        return optimize.brentq(gap, 0, 1e6, xtol=1e-13, rtol=1e-13) if gap(0) > 0 else 0

    for limit, probability in zip(noncentrality_limits(f, df1, df2, tail), (1 - tail, tail), strict=True):
        assert limit[:150] == pytest.approx([root(value, probability) for value in f[:150]], rel=1e-7, abs=1e-7)


def test_the_estimate_is_unbiased_and_the_interval_covers(rng):
    f = rng.noncentral_f(3, 26, 40, 40_000)
    low, high = noncentrality_limits(f, 3, 26, 0.05)
    assert noncentrality_estimate(f, 3, 26).mean() == pytest.approx(40, abs=0.4)
    assert_rate(np.mean((low <= 40) & (high >= 40)), 0.9, f.size)


def test_z_has_the_same_tail_and_stays_finite():
    f = np.array([0.1, 1, 9, 200])
    assert f_to_z(f, 3, 26) == pytest.approx(stats.norm.isf(stats.f.sf(f, 3, 26)))
    assert critical_f(0.001, 3, 26) == pytest.approx(stats.f.isf(0.001, 3, 26))
    assert np.all(np.diff(f_to_z(np.array([1e2, 1e3, 1e4, 1e6]), 3, 900)) > 0)


def test_an_f_field_on_one_df_is_both_tails_of_a_t_field():
    search = (np.array([1, 30, 300, 900.0]), (3.0, 3.0, 3.0), 10**9, 20)
    t = np.array([9.0, 10, 12])
    both = FField(*search, 1).peak_p(f_to_z(t**2, 1, 20))
    assert -np.log1p(-both) == pytest.approx(-2 * np.log1p(-TField(*search).peak_p(t)))
    assert (f_to_z(t**2, 1, 20) < t_to_z(t, 20)).all()
