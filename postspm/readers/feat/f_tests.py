"""A FEAT analysis' F tests."""

import numpy as np

from postspm.files.images import open_image
from postspm.model.analysis import Entry
from postspm.model.contrast import ContrastMap, Inference, Origin
from postspm.model.errors import unsupported
from postspm.model.stored import StoredResult
from postspm.readers.common.f_maps import REPEATED, WEIGHTED, f_design, f_map
from postspm.readers.common.raw_effects import stored
from postspm.readers.feat.folder import FILM, FLAME1, RANDOMISE, FeatFolder
from postspm.readers.feat.inference import cluster_numbers
from postspm.stats.arrays import Array
from postspm.stats.design import rank, subject_rows


def f_test(feat: FeatFolder, origin: Origin, number: int, weights: Array, entry: Entry) -> ContrastMap:
    """``weights`` has a row for each t contrast that the test covers."""
    if (df2 := feat.nominal_df(np.abs(weights).sum(axis=0))) is None:
        raise unsupported(
            feat.path, f"an F test of {feat.estimator} has no single df, and so no η². Use OLS or FLAME 1."
        )
    notes = [WEIGHTED] * (feat.estimator == FLAME1) + [REPEATED] * bool(subject_rows(feat.matrix))
    design = f_design(feat.description, "first" if feat.estimator == FILM else "group", len(feat.matrix), *notes)
    image, df = open_image(feat.required_image(f"stats/fstat{number}", ""), feat.files), (float(rank(weights.T)), df2)
    if feat.estimator == RANDOMISE:  # its z and its smoothness are stand-ins
        return f_map(entry, origin, image, df, design, Inference(26))
    result = StoredResult(masked=bool(feat.setup.settings.get("threshmask")))
    numbers = cluster_numbers(feat, f"zfstat{number}")
    inference = Inference(26, "z", feat.smoothness(1), feat.stored_threshold(), result, numbers)
    return f_map(entry, origin, image, df, design, inference, stored(feat.image(f"stats/zfstat{number}"), feat.files))
