"""A bare F map. It needs both its degrees of freedom and its number of images, and neither is guessed."""

import re

from postspm.files.image_data import Image
from postspm.model.analysis import Analysis, f_contrast
from postspm.model.contrast import Inference, Origin
from postspm.model.errors import not_applicable, unsupported
from postspm.readers.common.f_maps import f_design, f_map
from postspm.readers.maps.claims import Claims
from postspm.readers.options import Options


def is_f_map(claims: Claims, options: Options) -> bool:
    header = claims.said.get("its header")
    if "zfstat" in claims.name.casefold() or (header and header != "F"):
        return False
    if options.stat:
        return header == "F" or (options.stat == "f" and set(claims.said.values()) <= {"F"})
    return "F" in claims.said.values() or bool(options.f_df and not claims.said)


def read_f_map(image: Image, claims: Claims, origin: Origin, options: Options) -> Analysis:
    df, images = options.f_df or _header_df(image), sum(options.n) if options.n else claims.n
    if df is None or images is None:
        raise not_applicable(
            image.where,
            "it is an F map, which has no Hedges' g. For its partial η², give both degrees of freedom and the number "
            "of images, as in --df 2,27 --n 30.",
        )
    if sum(df) > images + 0.06 or (
        (stated := _header_df(image)) and max(abs(a - b) for a, b in zip(stated, df, strict=True)) > 0.06
    ):
        raise unsupported(
            image.where,
            f"df {df[0]:g} and {df[1]:g} contradict its header or its {images} images. Correct --df, or give "
            "as --n the number of images, which in a repeated-measures design is more than the subjects.",
        )
    design = f_design(f"F test, {images} images", options.level or claims.level or "group", images)
    entry = f_contrast(str(image.where), str(claims.number or 1), claims.name)
    contrast = f_map(entry, origin, image, df, design, Inference(26 if claims.software == "FSL" else 18))
    return Analysis(
        origin, (f_contrast(str(image.where), entry.number, entry.name, lambda _: contrast),), design.description
    )


def _header_df(image: Image) -> tuple[float, float] | None:
    if match := re.search(r"F_[\[{]([0-9]+(?:\.[0-9]+)?),\s*([0-9]+(?:\.[0-9]+)?)[\]}]", image.description):
        return float(match[1]), float(match[2])
    return (
        (image.intent_df, image.intent_df2)
        if image.intent == 4 and min(image.intent_df, image.intent_df2) >= 1
        else None
    )
