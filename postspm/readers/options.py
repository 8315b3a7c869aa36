"""The options that say how to read an input. Every function that takes a path takes these."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from nibabel.spatialimages import SpatialImage

from postspm.model import values
from postspm.model.design import Level
from postspm.model.errors import PostspmError
from postspm.readers.files import absolute
from postspm.spatial.space import Space

PathLike = str | os.PathLike[str]
ImageLike = PathLike | SpatialImage


class Inputs(TypedDict, total=False):
    """Keyword arguments for reading; docs/inputs.md describes each."""

    contrast: int | str | None
    mask: ImageLike | None
    n: int | str | Sequence[int] | None
    design: PathLike | None
    weights: PathLike | Sequence[float] | None
    df: float | None
    stat: str | None
    variance: PathLike | None
    se: PathLike | None
    level: str | None
    space: str | None
    contrast_scale: str | None


_NO_NUMBERS = re.compile(r"[^-+0-9eE.,;\s\[\]()]")
BARE_MAP_OPTIONS = ("n", "design", "weights", "df", "stat", "variance", "se", "level")


@dataclass(frozen=True)
class Options:
    """`Inputs`, checked."""

    contrast: int | str | None = None
    mask: Path | SpatialImage | None = None
    n: tuple[int, ...] | None = None
    design: Path | None = None
    weights: Path | tuple[float, ...] | None = None
    df: float | None = None
    stat: str | None = None
    variance: Path | None = None
    se: Path | None = None
    level: Level | None = None
    space: Space | None = None
    contrast_scale: str = "auto"

    @classmethod
    def checked(cls, inputs: Inputs) -> "Options":
        parsers: dict[str, Any] = {
            "contrast": lambda value: value,
            "mask": located,
            "n": lambda value: values.sample_sizes("n", value),
            "design": absolute,
            "weights": file_or_weights,
            "df": lambda value: values.at_least("df", value, 1),
            "stat": lambda value: values.choice("stat", value, ("t", "z")),
            "variance": absolute,
            "se": absolute,
            "level": lambda value: values.choice("level", value, ("group", "first")),
            "space": lambda value: values.choice("space", value, ("mni", "native")),
            "contrast_scale": lambda value: values.choice("contrast_scale", value, ("auto", "as-written")),
        }
        if unknown := inputs.keys() - parsers.keys():
            raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
        given = {name: parsers[name](value) for name, value in inputs.items() if value is not None}
        for first, second in (("n", "design"), ("n", "weights"), ("variance", "se")):
            if first in given and second in given:
                raise PostspmError(f"--{first} and --{second} exclude each other. Give one of them.")
        return cls(**given)

    @property
    def rescale(self) -> bool:
        return self.contrast_scale == "auto"

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


def located(image: ImageLike) -> Path | SpatialImage:
    return image if isinstance(image, SpatialImage) else absolute(image)


def file_or_weights(weights: PathLike | Sequence[float]) -> Path | tuple[float, ...]:
    if isinstance(weights, os.PathLike) or (
        isinstance(weights, str) and _NO_NUMBERS.search(values.plain_signs(weights))
    ):
        return absolute(weights)
    return values.numbers("weights", weights, 'a file, or numbers such as "1 -1"')
