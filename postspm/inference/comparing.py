"""Methods that take one contrast from each of several subjects or runs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from postspm.model.analysis import Analysis
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError, bad_input
from postspm.model.run import Chapter, Run
from postspm.model.section import Section
from postspm.model.wording import listed
from postspm.readers.load import Source, one_contrast
from postspm.readers.options import Inputs
from postspm.readers.paths import expand, shared_parts

Sources = Source | Iterable[Source]


def listed_sources(sources: Sources) -> list[Source]:
    one = isinstance(sources, str | Analysis) or not isinstance(sources, Iterable) or hasattr(sources, "shape")
    given: Any = [sources] if one else sources
    return [
        item for source in given for item in (expand(source) if isinstance(source, str | os.PathLike) else [source])
    ]


def same_map(first: ContrastMap, second: ContrastMap) -> bool:
    """By their values, since one result has many paths."""
    if first.geometry.relation(second.geometry) != "same":
        return False
    source = second.geometry.match(first.geometry)
    return bool(source.max() >= 0 and np.array_equal(first.t[source >= 0], second.t[source[source >= 0]]))


def read_each(sources: Sources, inputs: Inputs) -> list[ContrastMap]:
    """``{input}`` in the mask's path stands for each input's own folder, for masks in native space."""
    contrasts, seen = [], set()
    for source in listed_sources(sources):
        own = inputs.copy()
        if isinstance(source, Path) and "{input}" in str(inputs.get("mask")):
            own["mask"] = str(inputs["mask"]).replace("{input}", str(source if source.is_dir() else source.parent))
        contrasts.append(contrast := one_contrast(source, own))
        if contrast.origin.path and (key := (contrast.origin.path, contrast.number)) in seen:
            raise bad_input(key[0], "it is listed twice. Give each subject or run once.")
        seen.add((contrast.origin.path, contrast.number))
    if not contrasts:
        raise PostspmError("No input was given. Name the results of each subject or run.")
    return contrasts


def scope(contrasts: Sequence[ContrastMap], inputs: Inputs) -> str:
    """The contrast and the mask, for a methods paragraph."""
    names = listed(dict.fromkeys(f'"{contrast.name}"' for contrast in contrasts), 3)
    return f"the contrast {names}" + (" within a search mask" if inputs.get("mask") is not None else "")


def short_names(contrasts: Sequence[ContrastMap]) -> list[str]:
    """The parts of the inputs' paths in which they differ."""
    paths = [contrast.origin.path.parts if contrast.origin.path else () for contrast in contrasts]
    if len(set(paths)) < len(paths) or not all(paths):
        return [f"{number}: {contrast.name}" for number, contrast in enumerate(contrasts, 1)]
    start = shared_parts(paths)
    end = shared_parts([path[::-1] for path in paths])
    return ["/".join(path[start : len(path) - end]) or path[-1] for path in paths]


def run_of_several(
    contrasts: Sequence[ContrastMap],
    chapters: Sequence[Chapter],
    overall: Section,
    inputs: Inputs,
    resolved: Mapping[str, Any],
) -> Run:
    settings: dict[str, Any] = {"paths": [contrast.origin.path for contrast in contrasts]}
    if contrasts:
        numbers = {contrast.number for contrast in contrasts}
        settings |= contrasts[0].origin.options | {
            "contrast": numbers.pop() if len(numbers) == 1 else inputs.get("contrast")
        }
    if "{input}" in str(inputs.get("mask")):
        settings["mask"] = str(inputs["mask"])
    return Run("", settings | dict(resolved), [contrast.origin for contrast in contrasts], chapters, [overall])
