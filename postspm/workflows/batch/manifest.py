"""A batch manifest: a table that gives n, the statistic and the contrast for each map."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from postspm.files.access import absolute, image_stem
from postspm.files.patterns import is_absolute_anywhere, relocated
from postspm.files.tables import Row, is_number, read_rows
from postspm.model.errors import PostspmError, bad_input
from postspm.model.parsing import plain_signs
from postspm.readers.options import Inputs, Options, file_or_weights

_SPELLINGS = {
    "path": ("path", "input", "map", "file", "filename", "filepath", "image", "imageid", "id", "study"),
    "n": ("n", "samplesize", "numberofsubjects", "subjects", "nsubjects"),
    "n1": ("n1", "group1", "ngroup1", "na"),
    "n2": ("n2", "group2", "ngroup2", "nb"),
    "groups": ("groups", "groupsizes"),
    "stat": ("stat", "statistic", "maptype"),
    **{name: (name,) for name in ("contrast", "df", "design", "weights", "mask", "level", "space")},
}
_COLUMN_OF = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings}
_BLANKS = ("", "n/a", "na", "nan", "none", "null", "-", "?")


@dataclass(frozen=True)
class ManifestRow:
    """``inputs`` is empty and ``error`` is set if a value is wrong; that fails this row's map and no other."""

    line: int
    key: str
    inputs: Inputs
    error: PostspmError | None = None


def read_manifest(path: Path) -> list[ManifestRow]:
    rows = read_rows(path, spaced=False)
    return parse_manifest(path, rows if len(rows[0].cells) > 1 else read_rows(path))


def parse_manifest(path: Path, rows: list[Row]) -> list[ManifestRow]:
    headers = [[_COLUMN_OF.get(re.sub(r"[\W_]", "", cell).casefold()) for cell in row.cells] for row in rows[:20]]
    start = next(
        (index for index, header in enumerate(headers) if "path" in header and len(set(header) - {None}) > 1), None
    )
    if start is None:
        raise bad_input(
            path,
            'no header row was found. It needs a "path" column and at least one of n, n1, n2, stat, '
            "contrast, df, design and weights; `postspm batch ROOT --write-manifest FILE` writes one to fill in.",
        )
    header, titles = headers[start], [re.sub(r"[\W_]", "", cell).casefold() for cell in rows[start].cells]
    if repeated := next((name for name in header if name not in (None, "path") and header.count(name) > 1), None):
        raise bad_input(path, f"line {rows[start].line}: two columns both give {repeated}. Remove or rename one.")
    key_column = next(titles.index(spelling) for spelling in _SPELLINGS["path"] if spelling in titles)
    parsed, width = [], 1 + max(column for column, cell in enumerate(rows[start].cells) if cell)
    for row in rows[start + 1 :]:
        # A leading apostrophe is how results.tsv and spreadsheets mark text.
        cells = [cell.removeprefix("'") for cell in row.cells]
        given = {
            name: cell for name, cell in zip(header, cells, strict=True) if name and cell.casefold() not in _BLANKS
        }
        given.pop("path", None)
        if not cells[key_column] and not given:
            continue
        try:
            if stray := next(filter(is_number, cells[width:]), None):
                raise PostspmError(f'"{stray}" stands under no heading. Write two group sizes as 32+35.')
            if "n" in header and "n1" in given and "n2" not in given:
                raise PostspmError("n1 is given without n2. Give both groups' sizes, or one sample's as n.")
            parsed.append(ManifestRow(row.line, cells[key_column], _inputs(given, path.parent)))
        except PostspmError as error:
            parsed.append(
                ManifestRow(
                    row.line, cells[key_column], {}, bad_input(path, f"line {row.line}: {str(error).replace('--', '')}")
                )
            )
    return parsed


def _inputs(given: dict[str, str], folder: Path) -> Inputs:
    inputs: dict[str, Any] = {name: value for name, value in given.items() if name not in ("n", "n1", "n2", "groups")}
    if sizes := _sizes(given):
        inputs["n"] = sizes
    if "stat" in given:
        inputs["stat"] = re.sub(r"[\s_-]*(map|stat)$", "", given["stat"].casefold())
    if "df" in given and inputs.get("stat") != "f":
        inputs["df"] = given["df"].replace(",", ".")
    if "contrast" in given:
        inputs["contrast"] = re.sub(r"^([0-9]+)[.,]0+$", r"\1", given["contrast"])
    if "weights" in given:
        weights = plain_signs(given["weights"])
        inputs["weights"] = (
            weights.replace(",", ".") if re.fullmatch(r"(\s*-?\d+(,\d+)?(\s+|$)){2,}", weights) else weights
        )
    for name in ("design", "mask", "weights"):
        if name in given and (name != "weights" or isinstance(file_or_weights(inputs[name]), Path)):
            moved = relocated(given[name], folder) if is_absolute_anywhere(given[name]) else None
            inputs[name] = str(moved or absolute(folder / given[name].replace("\\", "/")))
    Options.checked(cast(Inputs, inputs))
    return cast(Inputs, inputs)


def _sizes(given: dict[str, str]) -> list[int]:
    def counts(name: str) -> list[int]:
        text = re.sub(r"^([0-9]+)[.,]0{1,2}$", r"\1", given.get(name, ""))  # 25.0 and 25,0 are 25
        parts = re.split(r"\s*[,;+/&]\s*|\s+", text) if text else []
        if not all(re.fullmatch(r"[1-9][0-9]{0,5}", part) for part in parts) or re.fullmatch(
            r"1|[0-9][, ][0-9]{3}", text
        ):
            raise PostspmError(f'{name} should be a sample size such as 25, or two such as 32+35; got "{given[name]}".')
        return list(map(int, parts))

    groups, total = counts("groups") or counts("n1") + counts("n2"), counts("n")
    if "n2" in given and len(groups) < 2:
        raise PostspmError("n2 is given without n1. Give the size of both groups.")
    if groups and total and sum(groups) != sum(total):
        raise PostspmError(f"n is {sum(total)}, but the groups add up to {sum(groups)}. Correct one, or leave n empty.")
    return groups or total


def match_rows(manifest: Path, rows: Sequence[ManifestRow], inputs: Sequence[Sequence[str]]) -> dict[int, list[int]]:
    """For each row, the inputs that it names. ``inputs`` holds each one's paths: its main file's and its companions'.

    A row may give a path (absolute, from the manifest, or its last parts), a name without its extension, a NeuroVault
    image id, or whole words of the name ("pain_01").
    """
    by_ending: dict[str, set[int]] = {}
    stems = []
    for index, paths in enumerate(inputs):
        for parts in (_normal(path).split("/") for path in paths):
            stems.append((index, parts[-1]))
            for start in range(len(parts)):
                by_ending.setdefault("/".join(parts[start:]), set()).add(index)
    matches = {}
    for position, row in enumerate(rows):
        key = _normal(row.key).removeprefix("./")
        candidates = (
            _normal(str(absolute(manifest.parent / row.key.replace("\\", "/")))),
            key,
            f"image_{key.removesuffix('.0')}",
        )
        found = next((by_ending[candidate] for candidate in candidates if candidate in by_ending), None)
        if found is None and is_absolute_anywhere(row.key):
            found = _moved(key, by_ending)
        if not key:
            found = set()
        elif found is None:
            words = re.compile(rf"(?<![^\W_]){re.escape(key)}(?![^\W_])")
            found = {index for index, stem in stems if words.search(stem)}
        matches[position] = sorted(found)
    return matches


def _moved(key: str, by_ending: dict[str, set[int]]) -> set[int]:
    """Another machine's path fits by its longest ending. A name that any study has, like spmT_0001, is not enough."""
    parts = key.split("/")
    is_common = re.fullmatch(r"(spmt|con)_\d+|[tz]stat\d+|cope\d+\.feat|[tz]|spm\.mat|snpmt.", parts[-1])
    endings = ("/".join(parts[start:]) for start in range(len(parts) - bool(is_common)))
    return next((by_ending[ending] for ending in endings if ending in by_ending), set())


def _normal(path: str) -> str:
    return image_stem(unicodedata.normalize("NFC", path).replace("\\", "/").rstrip("/")).casefold()
