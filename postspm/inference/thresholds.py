"""Which voxels are significant, by any --threshold form, as the software that made the map would decide."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from postspm.model import values
from postspm.model.contrast import ContrastMap
from postspm.model.errors import bad_input, unsupported
from postspm.model.notes import Note
from postspm.model.section import GREY, VERMILION, VoxelClass
from postspm.readers.files import absolute
from postspm.readers.masks import aligned_values, user_image
from postspm.spatial.clusters import Clusters, find_clusters
from postspm.stats.arrays import Array, take, typical
from postspm.stats.multiplicity import corrected
from postspm.stats.tails import critical_t, t_to_z, z_to_t

SIGNIFICANT = VoxelClass("significant", "significant", VERMILION)
UNTESTED = VoxelClass("untested", "not tested", GREY)
_FORMS = "auto, t:5.9, z:3.1, p:0.001, fdr:0.05, fwe:0.05, cluster:0.001,0.05, cluster:z:3.1,0.05 or map:FILE"
_BONFERRONI = Note(
    "fwe_bonferroni", "The map's smoothness is unknown, so the FWE threshold is Bonferroni's, which can be too strict."
)
_UNMASKED = Note(
    "stored_mask_ignored",
    "The analysis' own threshold also used a mask or an extent, which is not applied in this direction.",
)


@dataclass(frozen=True)
class Rule:
    """A parsed threshold. ``cluster_alpha`` turns a t, z or p height into a cluster-forming one."""

    form: str
    value: float = 0.0
    cluster_alpha: float | None = None
    path: str = ""

    def __str__(self) -> str:
        if self.form in ("auto", "map"):
            return f"map:{self.path}" if self.path else "auto"
        height = f"{self.form}:{self.value:.10g}"
        return f"cluster:{height.removeprefix('p:')},{self.cluster_alpha:.10g}" if self.cluster_alpha else height


def parse_threshold(text: str, sign: int = 1) -> Rule:
    form, _, rest = (part.strip() for part in str(text).partition(":"))
    form = form.casefold()
    if form == "auto" and not rest:
        return Rule("auto")
    if form == "map" and rest and "\0" not in rest:
        return Rule("map", path=str(absolute(rest)))
    if form == "cluster" and (match := re.fullmatch(r"(?:([tzp]):)?([^,:]+),([^,]+)", rest.casefold())):
        height = parse_threshold(f"{match[1] or 'p'}:{match[2]}", sign)
        return replace(height, cluster_alpha=values.probability("threshold", match[3]))
    if form in ("t", "z") and rest:
        return Rule(form, values.magnitude("threshold", values.number("threshold", rest), sign))
    if form in ("p", "fdr", "fwe") and rest:
        if not 1e-100 <= (level := values.probability("threshold", rest)) <= 0.5:
            raise values.invalid("threshold", text, "a one-sided level between 1e-100 and 0.5")
        return Rule(form, level)
    raise values.invalid("threshold", text, _FORMS)


@dataclass(frozen=True, eq=False)
class Significance:
    """``statistic`` is the software's own (t or z), and like the heights it is turned so that larger is stronger."""

    contrast: ContrastMap
    sign: int
    rule: Rule
    description: str
    statistic: Array
    above: Array
    t_height: float | None = None
    z_height: float | None = None
    min_size: int = 1
    notes: tuple[Note, ...] = ()

    @cached_property
    def clusters(self) -> Clusters:
        found = find_clusters(self.contrast.geometry, self.above, self.statistic)
        kept = found.sizes >= self.min_size
        if self.rule.cluster_alpha:
            kept &= self.cluster_p(found.sizes) <= self.rule.cluster_alpha
        return found if kept.all() else found.keep(kept)

    @cached_property
    def selected(self) -> Array:
        return self.clusters.labels > 0 if self.min_size > 1 or self.rule.cluster_alpha else self.above

    @property
    def meaning(self) -> str:
        """The description without the height, which differs from one subject to the next."""
        return re.sub(r" \([tz] [<>] [^)]*\)", "", self.description)

    @property
    def settings(self) -> dict[str, str]:
        return {"threshold": str(self.rule)}

    def cluster_p(self, sizes: Array) -> Array:
        """FWE-corrected p-values of cluster sizes; NaN where random field theory does not apply."""
        inference = self.contrast.inference
        height = self.t_height if inference.statistic == "t" else self.z_height
        if inference.smoothness is None or height is None or (self.z_height or 0) < _LOWEST_CLUSTER_Z:
            return np.full(sizes.size, np.nan)
        return inference.smoothness.cluster_p(height, sizes)

    def uncorrected_p(self, positions: Array | slice = slice(None)) -> Array:
        strength = self.statistic[positions]
        if self.contrast.inference.statistic == "z":
            return np.asarray(special.ndtr(-strength))
        return np.asarray(special.stdtr(take(self.contrast.df, positions), -strength))


_LOWEST_CLUSTER_Z = 1.6  # below about p = 0.05 the expected Euler characteristic no longer counts clusters


def significance(contrast: ContrastMap, threshold: str, direction: str, min_size: int = 1) -> Significance:
    sign = values.direction_sign(direction)
    rule, min_size = parse_threshold(threshold, sign), values.whole("min_size", min_size, 1)
    return contrast.remember((rule, sign, min_size), lambda: apply_rule(contrast, rule, sign, min_size))


def apply_rule(contrast: ContrastMap, rule: Rule, sign: int, min_size: int) -> Significance:
    inference = contrast.inference
    statistic = contrast.remember(
        ("statistic", sign), lambda: sign * (contrast.t if inference.statistic == "t" else contrast.z)
    )
    blank = Significance(contrast, sign, rule, "", statistic, np.empty(0), min_size=min_size)
    if rule.form == "auto":
        return _automatic(blank)
    found = _from_map(blank) if rule.form == "map" else _from_height(blank)
    if rule.cluster_alpha:
        if np.isnan(found.cluster_p(np.ones(1))[0]):
            needed = (
                "a height of p < 0.05 or stricter" if inference.smoothness else "the smoothness, which this input lacks"
            )
            raise unsupported(
                str(contrast.origin),
                f"cluster-level inference needs {needed}. Use fdr:0.05, or p:0.001 with --min-size.",
            )
        found = replace(found, description=f"cluster-level FWE p < {rule.cluster_alpha:g} at {found.description}")
    return replace(found, description=found.description + (f", at least {min_size} voxels" if min_size > 1 else ""))


def _automatic(blank: Significance) -> Significance:
    contrast, inference = blank.contrast, blank.contrast.inference
    default = "fwe:0.05" if inference.smoothness else "fdr:0.05"
    rule = parse_threshold(inference.stored_threshold or default)
    if inference.stored_voxels and blank.sign > 0:
        survivors = np.nan_to_num(inference.stored_voxels(contrast.voxels)) > 0
        return replace(blank, description="the analysis' own thresholded map", above=survivors)
    if rule.cluster_alpha and inference.smoothness is None:
        lost = Note("stored_threshold_unusable", f"The stored threshold {rule} needs the smoothness, which is missing.")
        found = apply_rule(contrast, parse_threshold(default), blank.sign, blank.min_size)
        return replace(found, notes=(*found.notes, lost))
    found = apply_rule(contrast, rule, blank.sign, blank.min_size)
    return replace(found, notes=(*found.notes, _UNMASKED)) if inference.stored_voxels else found


def _from_height(blank: Significance) -> Significance:
    contrast, rule, statistic = blank.contrast, blank.rule, blank.statistic
    on_t, df, smoothness = contrast.inference.statistic == "t", typical(contrast.df), contrast.inference.smoothness

    def height_of(p: float) -> float:
        return float(critical_t(p, df) if on_t else -special.ndtri(p))

    kind, notes = contrast.inference.statistic, list[Note]()
    if rule.form in ("t", "z"):
        kind, height, meaning = "t" if rule.form == "t" else "z", rule.value, ""
    elif rule.form == "p":
        height, meaning = height_of(rule.value), f"p < {rule.value:g}, uncorrected"
    elif rule.form == "fdr":
        _, level = corrected(lambda p, at: statistic[at] >= height_of(p), np.arange(statistic.size), rule.value, "fdr")
        height, meaning = height_of(level), f"FDR q < {rule.value:g}"
    elif smoothness:
        height, meaning = smoothness.height(rule.value), f"voxelwise FWE p < {rule.value:g}"
    else:
        height, meaning = height_of(rule.value / statistic.size), f"Bonferroni FWE p < {rule.value:g}"
        notes.append(_BONFERRONI)
    t_height = height if kind == "t" else float(z_to_t(np.array([min(height, 1e6)]), df)[0])
    z_height = height if kind == "z" else float(t_to_z(np.array([height]), df)[0])
    if on_t:
        above = statistic > t_height
    else:
        above = statistic >= z_height if kind == "z" else blank.sign * contrast.t > t_height
    bound = f"{kind} {'>' if blank.sign > 0 else '<'} {blank.sign * height:.4g}"
    description = f"{meaning} ({bound})" if meaning else bound
    return replace(
        blank, description=description, above=above, t_height=t_height, z_height=z_height, notes=tuple(notes)
    )


def _from_map(blank: Significance) -> Significance:
    contrast = blank.contrast
    image = user_image(blank.rule.path, contrast.origin.files)
    stored, name = aligned_values(image, contrast.voxels), absolute(blank.rule.path).name
    if (
        re.search(r"_(corr)?p_[tf]stat|corrp", name) and stored.min() >= 0 and stored.max() <= 1
    ):  # randomise stores 1 - p
        marked, description = stored >= 0.95 - 1e-7, f"p < 0.05 in {name}"
    else:
        marked, description = stored != 0, f"the non-zero voxels of {name}"
    if marked.mean() > 0.9 and np.ptp(stored[marked]) > 0:
        raise bad_input(
            image.where, "nearly every voxel is non-zero, so it is not thresholded. Give a thresholded map."
        )
    return replace(blank, description=description, above=marked & (blank.statistic > 0))
