"""Lists of paths, with patterns expanded as a shell would, since Windows shells and config files do not."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from postspm.files.access import absolute, image_stem, is_image_name, natural_order, with_afni_suffix
from postspm.model.errors import bad_input


def expand(patterns: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> list[Path]:
    """A pattern's matches come in natural order, with an .hdr and its .img as one."""
    paths = []
    for pattern in [patterns] if isinstance(patterns, str | os.PathLike) else patterns:
        text = os.path.expanduser(pattern)  # noqa: PTH111
        if os.path.lexists(text) or not glob.has_magic(text):
            paths.append(with_afni_suffix(absolute(text)))
            continue
        matches = sorted(_matches(text), key=natural_order)
        if not matches:
            raise bad_input(text, "nothing matches this pattern. Check the path.")
        paths += {image_stem(match) if is_image_name(match) else match: absolute(match) for match in matches}.values()
    return paths


def relocated(written: str, folder: Path) -> Path | None:
    """A file that another machine's path names, by the longest ending of that path that leads to it from ``folder``."""
    path = Path(written.replace("\\", "/"))
    endings = (folder.joinpath(*path.parts[start:]) for start in range(len(path.parts)))
    return next((absolute(candidate) for candidate in endings if os.path.lexists(candidate)), None)


def is_absolute_anywhere(written: str) -> bool:
    return PureWindowsPath(written).is_absolute() or written.startswith("/")


def _matches(pattern: str) -> list[str]:
    """A folder that exists is meant as it stands, even if it is called [v2]."""
    path = Path(pattern)
    base = next((parent for parent in path.parents if parent.is_dir()), Path())
    rest = str(path.relative_to(base))
    for form in (rest, rest.replace("[", "[[]")):
        if found := glob.glob(form, root_dir=base, recursive=True):  # noqa: PTH207
            return [str(base / name) for name in found]
    return []
