"""Alternative-based thresholding: evidence against no effect, and against a relevant one (Degryse et al., 2017)."""

from dataclasses import dataclass
from typing import Unpack

import nibabel as nib
import numpy as np

from postspm.inference import citations
from postspm.inference.active_clusters import region_clusters
from postspm.inference.findings import ClassResult, command, run_of
from postspm.inference.layers import ACTIVE, layers
from postspm.model.section import ClassFigure, Section
from postspm.model.wording import voxels_are
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs


@dataclass(frozen=True, eq=False, repr=False)
class Abt(ClassResult):
    """The layers ``active``, ``inactive``, ``uncertain`` and ``practically_insignificant``, and both p maps."""

    @property
    def p0(self) -> nib.Nifti1Image:
        return self._map("p0")

    @property
    def p1(self) -> nib.Nifti1Image:
        return self._map("p1")


@command
def abt(
    source: Source,
    *,
    effect: str | float,
    tau: str | float,
    alpha: str | float = 0.001,
    beta: float = 0.2,
    direction: str = "positive",
    **inputs: Unpack[Inputs],
) -> Abt:
    """Which voxels are active to a practically relevant degree, and which can be ruled out?

    Parameters
    ----------
    effect, tau : float or str
        Mean and SD of the effects of interest: in contrast units, as ``"0.5%"`` or as ``"g:0.5"``.
    alpha : float or str
        False-positive level: uncorrected, ``"fdr:0.05"`` or ``"fwe:0.05"``.
    beta : float
        False-negative level.
    """
    contrast = one_contrast(source, inputs)
    result = layers(contrast, effect, tau, alpha, beta, direction)
    counts, found = result.classes.counts, result.found
    table, labels = region_clusters(
        "Active clusters", contrast, result.classes.where(ACTIVE), result.score, {"peak_p1": result.p1}
    )
    section = Section(
        "abt",
        "Alternative-based thresholding",
        [
            f"For a {'positive' if found.sign > 0 else 'negative'} effect of interest of {result.effect}, "
            f"{voxels_are(counts['active'])} active and {counts['inactive']:,} inactive.",
            f"{counts['uncertain']:,} are uncertain (not significant, but a relevant effect can't be ruled out), and "
            f"{counts['practically_insignificant']:,} are significant but practically insignificant.",
        ],
        {
            "effect": result.effect.given,
            "effect_units": result.effect.typical,
            "tau": result.tau.given,
            "tau_units": result.tau.typical,
            "alpha": str(found.rule),
            "beta": float(beta),
            "voxels": counts,
        },
        f"Each voxel's {'positive' if found.sign > 0 else 'negative'} effect was tested against zero at "
        f"{found.description}, and at β = {float(beta):g} against an alternative with mean {result.effect} and "
        f"standard deviation {result.tau} (alternative-based thresholding; Degryse et al., 2017).",
        [citations.DEGRYSE],
        [*result.effect.notes, *found.notes],
        {
            "p0": found.uncorrected_p(),
            "p1": result.p1,
            "relevantEffect": np.broadcast_to(result.effect.value, result.p1.shape),
        },
        class_maps=[result.classes],
        tables=[table],
        figures=[ClassFigure("abt", f"The four layers, for an effect of interest of {result.effect}.", result.classes)],
        cluster_labels=labels,
    )
    return Abt(run_of(contrast, [section], {}))
