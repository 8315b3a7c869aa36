"""An F contrast as a `ContrastMap`. It is thresholded through the z of the same p, and has no direction and no g."""

from dataclasses import replace

import numpy as np

from postspm.files.image_data import Image
from postspm.model.analysis import NEEDS_T, Entry
from postspm.model.contrast import ContrastMap, Extras, Inference, Origin
from postspm.model.design import Design, Level
from postspm.model.errors import not_applicable, unsupported
from postspm.model.notes import Note
from postspm.readers.common.raw_effects import Values, in_memory
from postspm.readers.common.value_checks import has_data
from postspm.spatial.grid import Voxels
from postspm.spatial.space import guess_space
from postspm.stats.arrays import Array
from postspm.stats.f_ratio import critical_f, f_to_z
from postspm.stats.random_field import FField, TField

_ONE_SUBJECT = Note(
    "first_level", "These are single-subject results. Their η² is a share of scan noise, unlike a group's."
)
WEIGHTED = Note(
    "approximate_scale",
    "The model weights its images by their precision, so η² is weighted too, and its interval approximate.",
)
REPEATED = Note(
    "paired_design", "The model has a column for each subject, so η² is a share of within-subject variance."
)


def f_design(description: str, level: Level, observations: int, *notes: Note) -> Design:
    notes = (_ONE_SUBJECT,) if level == "first" else notes
    return Design(description, level, None, f"it is an F contrast. {NEEDS_T}", observations=observations, notes=notes)


def numerator_df(image: Image, stored_z: Values, df2: float, most: int) -> float | None:
    """The one that turns an F map into its z map."""
    voxels = Voxels.where(image.grid, has_data(volume := image.volume()))
    f, z = voxels.pick(volume)[::7].astype(float), stored_z(voxels)[::7]
    return next((float(df1) for df1 in range(1, most + 1) if _agree(f_to_z(f, df1, df2), z)), None)


def f_map(
    entry: Entry,
    origin: Origin,
    image: Image,
    df: tuple[float, float],
    design: Design,
    inference: Inference,
    stored_z: Values | None = None,
) -> ContrastMap:
    volume, (df1, df2) = image.volume(), df
    voxels = Voxels.where(image.grid, has_data(volume))
    f = voxels.pick(volume).astype(float)
    if not f.size or f.min() < 0:
        raise not_applicable(image.where, "it is empty or has negative values, so it is no F map. Give the F map.")
    if f.size >= 100 and f.min() > critical_f(0.1, df1, df2) and origin.options.get("mask") is None:
        raise not_applicable(image.where, f"this map is thresholded: no F is below {f.min():.3g}. Give the whole map.")
    z = f_to_z(f, df1, df2)
    if stored_z and not _agree(z, stored_z(voxels)):
        raise unsupported(
            image.where,
            f"its z map does not follow from df {df1:g} and {df2:g}, so this is a fixed-effects or MCMC fit, which has "
            "no exact η². Use a least-squares or FLAME 1 analysis.",
        )
    field = inference.smoothness
    if isinstance(field, TField):
        inference = replace(inference, smoothness=FField(field.resels, field.fwhm_voxels, field.voxels, df2, df1))
    if stored := inference.stored_threshold:
        inference = replace(inference, stored_threshold=stored.replace("t:", "f:"))
    space = guess_space(voxels, across_subjects=design.level == "group")
    extras, inference = Extras(z=in_memory(voxels, z), f=in_memory(voxels, f)), replace(inference, statistic="z")
    return ContrastMap(
        entry.name, entry.number, origin, voxels, np.sqrt(f), df2, design, space, inference, extras, df1=df1
    )


def _agree(z: Array, stored: Array) -> bool:
    return bool(np.median(np.abs(np.nan_to_num(stored) - z)[z >= np.median(z)]) <= 0.05)
