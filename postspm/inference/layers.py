"""The four layers of alternative-based thresholding, which `abt` shows and the localizers use."""

from dataclasses import dataclass

from postspm.inference.relevance import Amount, amount, relevant_size
from postspm.inference.threshold_rules import parse_threshold
from postspm.inference.thresholds import Significance, significance
from postspm.model import parsing
from postspm.model.contrast import ContrastMap
from postspm.model.section import BLUE, GREY, VERMILION, YELLOW, ClassMap, VoxelClass
from postspm.stats.arrays import Array
from postspm.stats.evidence import alternative_p, standardised

ACTIVE = VoxelClass("active", "active", VERMILION)
INACTIVE = VoxelClass("inactive", "inactive", GREY)
UNCERTAIN = VoxelClass("uncertain", "uncertain", YELLOW)
INSIGNIFICANT = VoxelClass("practically_insignificant", "practically insignificant", BLUE)


@dataclass(frozen=True, eq=False)
class Layers:
    """``score`` is t against the alternative (thesis Eq. 5.5), by which this method finds a peak."""

    classes: ClassMap
    found: Significance
    effect: Amount
    tau: Amount
    p1: Array
    score: Array


def layers(
    contrast: ContrastMap, effect: str | float, tau: str | float, alpha: str | float, beta: float, direction: str
) -> Layers:
    form, _, level = str(alpha).rpartition(":")
    if form.strip().casefold() not in ("", "p", "fdr", "fwe"):
        raise parsing.invalid("alpha", alpha, "a level such as 0.001, fdr:0.05 or fwe:0.05")
    raw = contrast.raw_effect
    found = significance(contrast, parse_threshold(f"{form or 'p'}:{parsing.probability('alpha', level)}"), direction)
    size, spread = relevant_size(effect, contrast, found.sign), amount("tau", tau, contrast, 1)
    p1 = alternative_p(found.sign * raw.estimate, raw.error, size.value, spread.value)
    significant, possible = found.selected, p1 >= beta
    members = {
        ACTIVE: significant & possible,
        INACTIVE: ~significant & ~possible,
        UNCERTAIN: ~significant,
        INSIGNIFICANT: significant,
    }
    return Layers(
        ClassMap.of("abt", members),
        found,
        size,
        spread,
        p1,
        standardised(found.sign * raw.estimate - size.value, raw.error),
    )
