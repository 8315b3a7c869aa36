"""The tables of docs/selection.md: every noise, design, n, effect and threshold, against its goal."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from validation import selection
from validation.selection import THRESHOLDS, Case, Estimate
from validation.tables import DATA, table

STUDIES, _FEWEST = 100, 10
_NOISES = {"Gaussian": None, "real": DATA / "spm" / "wager2008-cons"}
_SETTINGS = list(product(_NOISES, (1, 2), (15, 30, 60)))
_EFFECTS = list(product(("weak", "strong"), (3, 7)))
_D = {1: {"weak": 0.5, "strong": 1.2}, 2: {"weak": 0.8, "strong": 1.6}}
_OPENING = "noise | samples | n"
_HEADER = f"{_OPENING} | threshold | weak, small | weak, large | strong, small | strong, large"
Outcome = dict[str, dict[str, Estimate]]


@cache
def _outcomes(scene: Any) -> list[list[Outcome]]:
    """For each setting, each effect's outcome."""
    cases = [
        Case(_NOISES[noise], groups, n, 1.2 if scene is selection.one_sided else _D[groups][strength], radius)
        for noise, groups, n in _SETTINGS
        for strength, radius in (_EFFECTS[:2] if scene is selection.one_sided else _EFFECTS)
    ]
    done = Parallel(-1)(delayed(selection.simulate)(scene, case, STUDIES) for case in cases)
    each = len(done) // len(_SETTINGS)
    return [done[start : start + each] for start in range(0, len(done), each)]


def _cell(estimate: Estimate | None, meets: Callable[[float], bool], *, rate: bool = True) -> str:
    if estimate is None or estimate.studies < _FEWEST:
        return "–"
    value, error = estimate.value, estimate.error
    text = f"{100 * value:.1f} ± {100 * error:.1f}" if rate else f"{value:+.2f} ± {error:.2f}"
    return text if meets(value) else f"**{text}**"


def _row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _by_effect(scene: Any, measures: Sequence[str], meets: Callable[[float], bool], *, rate: bool = True) -> str:
    """Of several measures, the largest. The published rule's value follows in brackets, where it has one."""

    def cell(found: dict[str, Estimate]) -> str:
        worst = max((found[name] for name in measures if name in found), key=lambda one: one.value, default=None)
        text, old = _cell(worst, meets, rate=rate), found.get(f"{measures[0]} as published")
        return f"{text} ({f'{100 * old.value:.0f}' if rate else f'{old.value:.2f}'})" if old and text != "–" else text

    rows = (
        _row([*setting, threshold, *(cell(outcome[threshold]) for outcome in outcomes)])
        for setting, outcomes in zip(_SETTINGS, _outcomes(scene), strict=True)
        for threshold in THRESHOLDS
    )
    return table(_HEADER, rows)


def smaller() -> str:
    return _by_effect(selection.equal_regions, ["smaller"], lambda rate: rate <= 0.07)


def less_active() -> str:
    return _by_effect(
        selection.equal_regions, ["less active, none", "less active, subjects"], lambda rate: rate <= 0.07
    )


def null_voxels() -> str:
    return _by_effect(selection.equal_regions, ["null"], lambda rate: rate >= 0.85)


def peak_bias() -> str:
    return _by_effect(selection.hills, ["bias"], lambda bias: abs(bias) <= 0.15, rate=False)


def peak_coverage() -> str:
    return _by_effect(selection.hills, ["coverage"], lambda rate: rate >= 0.85)


def false_lateralization() -> str:
    def pooled(outcomes: list[Outcome], threshold: str, form: str) -> Estimate | None:
        if form not in outcomes[0][threshold]:
            return None
        rate, studies = float(np.mean([one[threshold][form].value for one in outcomes])), STUDIES * len(outcomes)
        return Estimate(rate, float(np.sqrt(rate * (1 - rate) / studies)), studies)

    columns = list(product(("map", "subjects", "as published"), THRESHOLDS))
    rows = (
        _row([*setting, *(_cell(pooled(outcomes, at, form), lambda rate: rate <= 0.05) for form, at in columns)])
        for setting, outcomes in zip(_SETTINGS, _outcomes(selection.equal_regions), strict=True)
    )
    return table(" | ".join([_OPENING, *map(", ".join, columns)]), rows)


def lateralization() -> str:
    columns = list(product(("map", "subjects"), (0, 1)))
    rows = (
        _row([*setting, at, *(_cell(found[size][at].get(form), lambda rate: rate >= 0.9) for form, size in columns)])
        for setting, found in zip(_SETTINGS, _outcomes(selection.one_sided), strict=True)
        for at in THRESHOLDS
    )
    return table(f"{_OPENING} | threshold | map, small | map, large | subjects, small | subjects, large", rows)
