"""Posterior probabilities of activation, by empirical Bayes or a two-component mixture (Degryse's thesis, 2.3.2)."""

from dataclasses import dataclass
from typing import Any, Unpack

import nibabel as nib

from postspm.inference import citations
from postspm.inference.cluster_table import cluster_columns
from postspm.inference.findings import ClassResult, command, run_of
from postspm.inference.layers import ACTIVE, INACTIVE
from postspm.inference.relevance import relevant_size
from postspm.model import values
from postspm.model.errors import PostspmError, unsupported
from postspm.model.notes import Note
from postspm.model.section import ClassFigure, ClassMap, Section, Table
from postspm.model.wording import counted
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs
from postspm.spatial.clusters import find_clusters
from postspm.stats.mixtures import fit_normal_mixture, fit_normal_prior

_FEWEST_VOXELS = 50
_DATA_USED_TWICE = Note("empirical_prior", "The prior was estimated from the very voxels that it is applied to.")
_NO_SPREAD = Note(
    "degenerate_prior",
    "The effects vary no more than their errors explain, so every voxel is shrunk to the map's mean.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(ClassResult):
    """Classes ``active`` and ``inactive``, the probability map, and the fitted ``parameters``."""

    parameters: dict[str, float]

    @property
    def probability(self) -> nib.Nifti1Image:
        return self._map("posterior")


@command
def posterior(
    source: Source,
    *,
    model: str = "bayes",
    effect: str | float | None = None,
    probability: float = 0.95,
    direction: str = "positive",
    **inputs: Unpack[Inputs],
) -> Posterior:
    """How probable is it that a voxel is active, with a prior estimated from the map itself?

    Parameters
    ----------
    model : {"bayes", "mixture"}
        A normal prior on raw effects, or a null and an active component for z.
    effect : float or str, optional
        For ``bayes``: the effect to exceed, in the units of `abt`; 0 if omitted.
    probability : float
        The posterior probability from which a voxel is active.
    """
    contrast, sign = one_contrast(source, inputs), values.direction_sign(direction)
    model, cut = values.choice("model", model, ("bayes", "mixture")), values.probability("probability", probability)
    if len(contrast.voxels) < _FEWEST_VOXELS:
        raise unsupported(
            str(contrast.origin),
            f"a prior cannot be estimated from fewer than {_FEWEST_VOXELS} voxels. Widen the mask.",
        )
    notes, summary = [_DATA_USED_TWICE], dict[str, Any](model=model, probability=cut)
    if model == "bayes":
        raw, size = contrast.raw_effect, None if effect is None else relevant_size(effect, contrast, sign)
        prior = fit_normal_prior(sign * raw.estimate, raw.error)
        chance = prior.probability_above(sign * raw.estimate, raw.error, size.value if size else 0.0)
        parameters = {"prior_mean": sign * prior.mean, "prior_sd": prior.sd}
        claim = f"the {direction} effect exceeds {size or 0}"
        fit = f"a normal prior over voxels (mean {sign * prior.mean:.3g}, SD {prior.sd:.3g})"
        notes += [*(size.notes if size else ()), *([] if prior.sd else [_NO_SPREAD])]
        summary["effect_units"] = size.typical if size else 0.0
    else:
        if effect is not None:
            raise PostspmError(
                "--effect has no effect on the mixture, which estimates the active voxels' z. Leave it out."
            )
        mixture = fit_normal_mixture(sign * contrast.z)
        if mixture.mean < 1:
            raise unsupported(
                str(contrast.origin),
                f"the map shows no separate active component (its mean z is {mixture.mean:.2f}), so the mixture's "
                "probabilities would mean nothing. Use --model bayes.",
            )
        chance = mixture.probability_active(sign * contrast.z)
        parameters = {"active_share": mixture.active_share, "active_mean_z": sign * mixture.mean}
        claim = "the voxel belongs to the active component"
        fit = f"a mixture of N(0, 1) and N({sign * mixture.mean:.2f}, 1) for z, with {mixture.active_share:.1%} active"
    classes = ClassMap.of("posterior", {ACTIVE: chance >= cut, INACTIVE: chance < cut})
    clusters = find_clusters(contrast.geometry, chance >= cut, sign * contrast.t)
    columns = {**cluster_columns(contrast, clusters), "peak_probability": chance[clusters.peaks]}
    section = Section(
        "posterior",
        "Posterior probability",
        [
            f"In {counted(classes.counts['active'], 'voxel')} the probability that {claim} is at least {cut:g}, "
            f"under {fit}."
        ],
        {**summary, **parameters, "voxels": classes.counts},
        f"The posterior probability that {claim} was computed under {fit}, estimated from the map by maximum "
        f"likelihood, and thresholded at {cut:g} (Degryse, n.d., section 2.3.2).",
        [citations.THESIS],
        notes,
        {"posterior": chance},
        class_maps=[classes],
        tables=[Table("clusters", "Active clusters", columns, list(columns))],
        figures=[ClassFigure("posterior", f"Voxels with a posterior probability of at least {cut:g}.", classes)],
        cluster_labels=clusters.labels,
    )
    return Posterior(run_of(contrast, [section], {}), parameters)
