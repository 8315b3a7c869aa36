"""Trace an image that a viewer shows to its FEAT folder and contrast."""

import re
from pathlib import Path

from postspm.files.access import image_stem, is_image_name
from postspm.readers.options import Options

_OF_A_T_CONTRAST = r"(?:[tz]stat|cope|varcope|tdof_t|pstat|(?:thresh|rendered_thresh|cluster_mask)_zstat)(\d+)"
_OF_AN_F_TEST = r"(?:z?fstat|(?:thresh|rendered_thresh|cluster_mask)_zfstat)(\d+)"
_OF_ALL = ("filtered_func_data", "example_func", "mean_func", "bg_image")


def contrast_shown(path: Path, options: Options) -> str | None:
    """The contrast's number; "" for an image of the whole analysis, and None for any other file."""
    stem = image_stem(path.name) if is_image_name(path.name) else ""
    is_described = options.n or options.design or options.variance or options.se
    if is_described and not re.fullmatch(r"[tz]stat\d+", stem):
        return None  # the user asks for it to be read as a bare map
    if match := re.fullmatch(_OF_A_T_CONTRAST, stem):
        return str(int(match[1]))
    if match := re.fullmatch(_OF_AN_F_TEST, stem):
        return f"F{int(match[1])}"
    return "" if stem in _OF_ALL else None
