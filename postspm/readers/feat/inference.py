"""How a FEAT analysis thresholded one contrast, and what it saved of the result."""

from functools import partial
from pathlib import Path

import numpy as np

from postspm.files.access import find_image, image_stem, listing
from postspm.files.images import open_image
from postspm.files.masks import aligned_values
from postspm.files.optional import unless_damaged
from postspm.model.contrast import Inference
from postspm.model.notes import Note
from postspm.model.stored import Flags, StoredResult
from postspm.model.wording import listed
from postspm.readers.common.raw_effects import Values
from postspm.readers.feat.folder import RANDOMISE, FeatFolder
from postspm.readers.maps.inference import survivors_in
from postspm.spatial.grid import Voxels
from postspm.stats.arrays import Array

_P_MAPS = {1.0: "vox_p", 2.0: "vox_corrp", 3.0: "clustere_corrp", 4.0: "tfce_corrp"}  # by design.fsf's thresh


def inference_of(feat: FeatFolder, number: int, t: Values, notes: list[Note]) -> Inference:
    thresholded = feat.image(f"thresh_zstat{number}")
    own = survivors_in(thresholded, t, feat.files) if thresholded else None
    masks = _masks(feat, number)
    result = StoredResult(own, masked=bool(masks), tested=_inside_all(feat, masks))
    if feat.estimator == RANDOMISE:
        return Inference(26, "t", stored_result=result if masks and own else _permuted(feat, number, t, result))
    if not feat.stored_threshold() or not masks:
        result = StoredResult(notes=_other_inference(feat, number))
    smoothness = unless_damaged(lambda: feat.smoothness(number), notes)
    return Inference(26, "z", smoothness, feat.stored_threshold(), result, cluster_numbers(feat, f"zstat{number}"))


def cluster_numbers(feat: FeatFolder, statistic: str) -> Values | None:
    path = feat.image(f"cluster_mask_{statistic}")
    return None if path is None else lambda voxels: aligned_values(open_image(path, feat.files), voxels)


def _permuted(feat: FeatFolder, number: int, t: Values, thresholded: StoredResult) -> StoredResult:
    """The stored rule is no use here: its p-values came from permutations, and the smoothness is a dummy."""
    form = _P_MAPS.get(feat.setup.number("thresh"))
    if form is None:
        return StoredResult()
    names = (f"pstat{number}", f"{form}_tstat{number}", f"_{form}_tstat{number}")
    if p_map := next(filter(None, (feat.image(f"stats/{name}") for name in names)), None):
        return StoredResult(survivors_in(p_map, t, feat.files, "1-p", feat.setup.number("prob_thresh", 0.05)))
    if thresholded.positive:
        return thresholded
    message = (
        f"randomise's own result (stats/pstat{number} or thresh_zstat{number}) is missing, and permutations can't be "
        "repeated from these files."
    )
    return StoredResult(notes=(Note("stored_threshold_unusable", message),))


def _masks(feat: FeatFolder, number: int) -> list[Path | None]:
    """The pre-threshold mask and the contrasts that mask this one; None for any that can't be found."""
    setup, found = feat.setup, list[Path | None]()
    if named := setup.settings.get("threshmask"):
        path = Path(named.replace("\\", "/"))
        places = [path.parent] if path.is_absolute() else []
        # Every FEAT folder has a "mask" of its own, which is not this one.
        places += [feat.path, *feat.path.parents[:2]] if image_stem(path.name) != "mask" else []
        found.append(next(filter(None, (find_image(place, path.name) for place in places)), None))
    if setup.number("conmask1_1"):
        count = int(setup.number("ncon_real"))
        form = "stats/z{}" if setup.number("conmask_zerothresh_yn") else "thresh_z{}"
        for other in range(1, count + int(setup.number("nftests_real")) + 1):
            if other != number and setup.number(f"conmask{number}_{other}"):
                found.append(feat.image(form.format(f"stat{other}" if other <= count else f"fstat{other - count}")))
        found += [None] * (count == 0)
    return found


def _inside_all(feat: FeatFolder, masks: list[Path | None]) -> Flags | None:
    known = [mask for mask in masks if mask]
    return partial(_inside, known, feat.files) if masks and len(known) == len(masks) else None


def _inside(masks: list[Path], record: set[Path], voxels: Voxels) -> Array:
    return np.asarray(np.all([aligned_values(open_image(mask, record), voxels) > 0 for mask in masks], axis=0))


def _other_inference(feat: FeatFolder, number: int) -> tuple[Note, ...]:
    """People run randomise by hand in a FEAT folder."""
    names = [name for name in listing(feat.path) if image_stem(name).endswith(f"corrp_tstat{number}")]
    message = f"FEAT's threshold was used. To use randomise's ({listed(names)}), give it as --threshold map:FILE."
    return (Note("other_inference", message),) if names else ()
