"""Is a cluster's effect larger than its mirror image's? (Gerchen et al., 2021, 3.3, and an adjusted form)"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from postspm.inference.cluster_table import cluster_at, cluster_section
from postspm.inference.effect_section import effect_section
from postspm.inference.findings import AdjustedResult, command, run_of
from postspm.inference.intervals import Reference, intervals, parse_correction
from postspm.inference.subjects import Subjects
from postspm.inference.thresholds import significance
from postspm.methods.lateralization.adjusted import adjusted_verdicts, is_one_sample
from postspm.methods.lateralization.published import published_verdicts
from postspm.methods.lateralization.section import Sides, sides_section
from postspm.model import values
from postspm.model.notes import Note
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs, PathLike
from postspm.readers.paths import expand

_SUBJECTS_UNUSED = Note(
    "option_ignored", "--subjects had no effect on lateralization, which flips only a one-sample model of 8 or more."
)


@dataclass(frozen=True, eq=False, repr=False)
class Lateralization(AdjustedResult):
    """Each cluster's number maps to ``lateralized``, ``not_shown`` or ``untestable``.

    ``adjusted_verdicts`` allow for selection; ``verdicts`` follow the published rule.
    """

    verdicts: dict[int, str]
    adjusted_verdicts: dict[int, str]


@command
def lateralization(
    source: Source,
    *,
    at: values.Numbers | None = None,
    reference: str | float = "p75",
    margin: float = 0.0,
    subjects: PathLike | Sequence[PathLike] | None = None,
    correct: str = "none",
    confidence: float = 0.9,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    **inputs: Unpack[Inputs],
) -> Lateralization:
    """Is a cluster lateralized? It is if part of it is shown to be stronger than its mirror image.

    Parameters
    ----------
    at : (x, y, z), optional
        Test only the cluster at this point, in mm; otherwise every significant cluster.
    reference : {"p75", "median", "min", "max", ...} or float
        For the published rule: which g of the cluster to compare with, or a fixed g.
    margin : float
        Widen the mirror image by this many mm, for hemispheres that are not quite symmetric.
    subjects : paths or a pattern, optional
        A one-sample model's contrast images, where the model does not lead to them.

    The other parameters are those of `undecidability`.
    """
    contrast, correction = one_contrast(source, inputs), parse_correction(correct)
    effects, found = intervals(contrast, confidence), significance(contrast, threshold, direction, min_size)
    rule, margin = Reference.parse(reference, found.sign), values.at_least("margin", margin, 0)
    clusters = found.clusters
    numbers, notes = list(range(1, len(clusters) + 1)), list[Note]()
    if at is not None and numbers:
        number, notes = cluster_at(found, at)
        numbers = [number]
    given = Subjects(expand(subjects) if subjects is not None else [])
    images = () if given.are_folders else given.paths
    notes += [_SUBJECTS_UNUSED] if images and not is_one_sample(contrast) else []
    published = published_verdicts(effects, found, numbers, rule, margin, correction)
    adjusted = adjusted_verdicts(found, margin, images)
    section = sides_section(Sides(effects, found, rule, margin, correction, published, adjusted), reference, notes)
    sections = [effect_section(effects), cluster_section(found, confidence), section]
    return Lateralization(
        run_of(contrast, sections, {**found.settings, "subjects": given.paths or None}),
        {number: one.verdict for number, one in published.items()},
        {number: adjusted.verdicts[number - 1].verdict for number in numbers},
    )
