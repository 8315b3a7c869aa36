"""Turn what a user gave into what a method takes: parse the values, and open the files that they name."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from postspm.files.access import absolute
from postspm.files.atlas import AAL3, read_atlas
from postspm.files.image_data import empty_series
from postspm.files.images import open_image, other_hemisphere, user_image
from postspm.files.masks import aligned_values, read_mask
from postspm.files.patterns import expand
from postspm.files.regions import atlas_regions, mask_regions
from postspm.files.significance_maps import marked_voxels
from postspm.inference.comparing import Elsewhere
from postspm.inference.subjects import Subjects
from postspm.inference.threshold_rules import Rule
from postspm.model import parsing
from postspm.model.analysis import Analysis
from postspm.model.contrast import ContrastMap, Missing
from postspm.model.errors import PostspmError, bad_input
from postspm.model.options import Option
from postspm.model.stored import Marked
from postspm.readers import glmfit
from postspm.readers.load import Source, as_analysis, one_contrast
from postspm.readers.options import Inputs
from postspm.stats.arrays import Array

Sources = Source | Iterable[Source]


def parsed(options: Mapping[str, Option], given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each option's value for the method, and in the form in which the settings record it."""
    recorded = {name: given.get(name, option.default) for name, option in options.items()}
    if "atlas" in options and all(recorded[name] is None for name in ("atlas", "roi", "at")):
        recorded["atlas"] = AAL3
    arguments, sign = dict(recorded), parsing.direction_sign(given.get("direction", "positive"))
    for name, option in options.items():
        if option.parse and (recorded[name] is not None or option.default is not None):
            arguments[name] = option.parse(name, recorded[name], *[sign] * option.directed)
            recorded[name] = arguments[name] if isinstance(arguments[name], str | int | float) else recorded[name]
        if option.repeatable and not option.opens:
            recorded[name] = arguments[name] and [",".join(f"{value:g}" for value in item) for item in arguments[name]]
        elif option.repeatable:
            arguments[name] = [] if recorded[name] is None else listed_sources(recorded[name])
            recorded[name] = [getattr(source, "origin", source) for source in arguments[name]] or None
        if option.opens and arguments[name] is not None:
            arguments[name] = _OPENERS[option.opens](arguments[name])
    return arguments, recorded


def listed_sources(sources: Sources) -> list[Any]:
    one = isinstance(sources, str | Analysis) or not isinstance(sources, Iterable) or hasattr(sources, "shape")
    given: Any = [sources] if one else sources
    return [
        item for source in given for item in (expand(source) if isinstance(source, str | os.PathLike) else [source])
    ]


def without_other_sides(sources: Iterable[Any]) -> list[Any]:
    """A pattern names both hemispheres' files or folders, which open as one."""
    kept, joined = [], set[Path | None]()
    for source in sources:
        if isinstance(source, Path):
            if (path := absolute(source)) in joined:
                continue
            joined.add(glmfit.other_side(path) if path.is_dir() and glmfit.claims(path) else other_hemisphere(path))
        kept.append(source)
    return kept


def read_each(sources: Sources, inputs: Inputs) -> list[ContrastMap]:
    """``{input}`` in the mask's path stands for each input's own folder, for masks in native space."""
    contrasts, seen = [], set()
    for source in without_other_sides(listed_sources(sources)):
        own = inputs.copy()
        if isinstance(source, Path) and "{input}" in str(inputs.get("mask")):
            own["mask"] = str(inputs["mask"]).replace("{input}", str(source if source.is_dir() else source.parent))
        contrasts.append(contrast := one_contrast(source, own))
        if contrast.origin.path and (key := (contrast.origin.path, contrast.number)) in seen:
            raise bad_input(key[0], "it is listed twice. Give each subject or run once.")
        seen.add((contrast.origin.path, contrast.number))
    return contrasts


def read_original(original: Source, inputs: Inputs, new: ContrastMap) -> ContrastMap:
    """Of several contrasts, the replication's namesake."""
    try:
        analysis = as_analysis(original, inputs)
        namesakes = [entry.number for entry in analysis.entries if entry.name == new.name]
        old = analysis[namesakes[0]] if len(analysis) > 1 and len(namesakes) == 1 else analysis.only()
        _ = old.scale
    except PostspmError as error:
        raise type(error)(f"{error} (This is the original: its options start with --original-.)") from error
    return old


def _threshold(rule: Rule) -> Rule:
    def marked(contrast: ContrastMap, sign: int, level: float) -> Marked:
        image = user_image(rule.path, contrast.origin.files)
        return marked_voxels(image, contrast.voxels, sign * contrast.t, rule.kind, level)

    def within(contrast: ContrastMap) -> Array:
        return aligned_values(user_image(rule.path, contrast.origin.files), contrast.voxels).astype(bool)

    return replace(rule, path=str(absolute(rule.path)), marked=marked, within=within) if rule.path else rule


def _subjects(listed: Sequence[Path]) -> Subjects:
    paths = list(map(absolute, listed))

    def images(contrast: ContrastMap) -> Array:
        opened = [open_image(path, contrast.origin.files) for path in without_other_sides(paths)]
        data, row = empty_series(paths[0], sum(image.count for image in opened), contrast.voxels), 0
        for image in opened:
            data[row : row + image.count] = image.series(contrast.voxels)
            row += image.count
        return data

    def first_levels(group: ContrastMap, key: int | str | None) -> list[Callable[[], ContrastMap]]:
        find = group.extras.first_levels or Missing(
            str(group.origin), "it does not lead to time series. Use --covariance subjects or none."
        )
        found: Sequence[tuple[Path, int | str | None]] = [(path, key) for path in paths] or find()
        return [partial(one_contrast, folder, {"contrast": number}) for folder, number in found]

    return Subjects(images if paths else None, first_levels, bool(paths) and all(path.is_dir() for path in paths))


def _elsewhere(listed: Sequence[Source]) -> Elsewhere:
    sources = without_other_sides(listed)

    def read(index: int, own: ContrastMap, key: int | str | None) -> ContrastMap:
        source = sources[index] if sources else own.origin.path
        if source is None:
            raise PostspmError(
                "--measure needs results with several contrasts. Give the other map with --measure-from."
            )
        shared: Any = {name: own.origin.options.get(name) for name in ("n", "df", "stat", "level")}
        return one_contrast(source, {"contrast": key, **({} if isinstance(source, ContrastMap) else shared)})

    return Elsewhere(len(sources), read)


_OPENERS: dict[str, Callable[[Any], Any]] = {
    "threshold": _threshold,
    "mask": lambda source: partial(read_mask, source),
    "regions": lambda sources: partial(mask_regions, sources),
    "atlas": lambda source: lambda own, table: atlas_regions(read_atlas(source, table, own.origin.files), own),
    "subjects": _subjects,
    "elsewhere": _elsewhere,
    "input": lambda source: lambda key: one_contrast(source, {"contrast": key}),
}
