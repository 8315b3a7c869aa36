"""Methods that take one contrast from each of several subjects or runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from postspm.model.contrast import ContrastMap
from postspm.model.run import Chapter, Run
from postspm.model.section import Section
from postspm.model.wording import listed, shared_parts


@dataclass(frozen=True)
class Elsewhere:
    """Further results, one for each input or none. ``read`` takes an input's index, its contrast, and a key."""

    count: int
    read: Callable[[int, ContrastMap, int | str | None], ContrastMap]


def same_map(first: ContrastMap, second: ContrastMap) -> bool:
    """By their values, since one result has many paths."""
    if first.geometry.relation(second.geometry) != "same":
        return False
    source = second.geometry.match(first.geometry)
    return bool(source.max() >= 0 and np.array_equal(first.t[source >= 0], second.t[source[source >= 0]]))


def scope(contrasts: Sequence[ContrastMap]) -> str:
    """The contrast and the mask, for a methods paragraph."""
    names = listed(dict.fromkeys(f'"{contrast.name}"' for contrast in contrasts), 3)
    return f"the contrast {names}" + (" within a search mask" if "mask" in contrasts[0].origin.options else "")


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
    resolved: Mapping[str, Any],
) -> Run:
    settings: dict[str, Any] = {"paths": [contrast.origin.path for contrast in contrasts]}
    if contrasts:
        numbers = {contrast.number for contrast in contrasts}
        settings |= {name: value for name, value in contrasts[0].origin.options.items() if name != "contrast"}
        settings |= {"contrast": numbers.pop()} if len(numbers) == 1 else {}
    return Run("", settings | dict(resolved), [contrast.origin for contrast in contrasts], chapters, [overall])
