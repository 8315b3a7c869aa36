"""The figures of docs/validation.md, as assertions."""

import numpy as np
import pytest

from tests.helpers import assert_rate
from validation import coverage, error_rates, published


@pytest.mark.parametrize("group", published.GROUPS)
def test_agrees_with_papers_spm_and_fsl(data, group):
    checks = list(group(data))
    assert checks
    assert [check for check in checks if not check.holds] == []


@pytest.mark.parametrize("model", coverage.EXACT.values())
@pytest.mark.parametrize("n", [10, 30])
def test_exact_models_have_nominal_coverage_and_no_bias(model, n):
    outcome = coverage.simulate(model, n, side=22)
    assert abs(outcome.coverage - 0.9) < 4 * outcome.coverage_error
    assert abs(outcome.bias) < 4 * outcome.bias_error


@pytest.mark.parametrize("model", coverage.APPROXIMATE.values())
def test_approximate_models_stay_within_what_their_notes_say(model):
    outcome = coverage.simulate(model, 100, side=22)
    assert 0.87 - 4 * outcome.coverage_error < outcome.coverage < 0.90 + 4 * outcome.coverage_error
    assert outcome.bias < 0.06 * coverage.TRUE_D + 4 * outcome.bias_error


@pytest.mark.parametrize("model", coverage.FLAME.values())
def test_flame_with_its_own_variances_covers_at_least_89_percent(model):
    assert coverage.simulate(model, 100, side=22).coverage > 0.89


def test_abt_reproduces_the_papers_noise_columns():
    for key, ours in error_rates.abt_layers().items():
        for (theirs, sd), own in zip(error_rates.ABT_PUBLISHED[key], ours, strict=True):
            sampling_error = 3 * sd / np.sqrt(error_rates.ABT_REPEATS) + 0.5  # the tables are rounded
            assert abs(own - theirs) <= sampling_error + 0.03 * theirs, key


def test_sandwich_keeps_its_rate_under_autocorrelation_where_least_squares_does_not():
    assert_rate(error_rates.one_subject_rates(200, 0.0, 10_000)[0], 0.05, 10_000)
    sandwich, plain = error_rates.one_subject_rates(200, 0.3, 10_000)
    assert_rate(sandwich, 0.05, 10_000)
    assert plain > 0.09


def test_group_sandwich_keeps_its_rate_where_the_printed_equation_does_not():
    ours, printed = error_rates.group_rates(20, 2, 10_000)
    assert_rate(ours, 0.05, 10_000)
    assert printed > 0.08


def test_a_fixed_reference_controls_false_lateralization_and_a_selected_one_does_not():
    fixed, selected = (error_rates.false_lateralization(0.8, reference, 200) for reference in (0.8, "p75"))
    assert_rate(fixed.count("lateralized") / len(fixed), 0.05, len(fixed))
    assert_rate(selected.count("lateralized") / len(selected), 0.4, len(selected))
