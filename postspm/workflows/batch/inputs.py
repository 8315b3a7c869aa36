"""What a batch will work on: every input under its roots, once, in a form that another machine can open."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from postspm.files import archives
from postspm.files.access import image_stem, is_image_name, listing
from postspm.model.errors import NotApplicableError, PostspmError, shown
from postspm.readers import glmfit, nidm, spm
from postspm.readers.discover import Found, discover, loose_maps, owner_of

# A pattern such as maps/* also matches these, and they are no inputs. Any other file that is named gets a row.
_COMPANIONS = re.compile(r"\.(json|[ct]sv|xlsx|txt|md|toml|mat|con|fsf|grp|fts|png|dat)")


@dataclass(frozen=True)
class Item:
    """An input. Inside zips, ``path`` is the outermost one, and ``inside`` holds each further step down.

    ``stamp`` changes whenever a file that the input depends on does.
    """

    path: Path
    name: str  # from the batch's root
    aliases: tuple[str, ...]
    stamp: str
    inside: tuple[str, ...] = ()
    members: tuple[str, ...] = ()  # what to unpack from the innermost zip
    error: PostspmError | None = None

    @property
    def location(self) -> str:
        return str(self.path.joinpath(*self.inside))


def find_items(roots: Sequence[Path]) -> list[Item]:
    owners = {root: owner_of(root) or root for root in roots}
    # Without this, each root that a pattern matched would have the same short name.
    base = Path(
        os.path.commonpath([root if root.is_dir() and len(roots) == 1 else root.parent for root in owners.values()])
    )
    items: dict[tuple[Path, tuple[str, ...]], Item] = {}
    siblings: dict[Path, dict[str, list[Found]]] = {}
    for root in dict.fromkeys(owners.values()):
        for found in _found_at(root, siblings):
            for item in _items(found, depth=1):
                name = Path(item.location).relative_to(base).as_posix()
                items.setdefault(
                    (item.path.parent.resolve() / item.path.name, item.inside),
                    replace(item, name=base.name if name == "." else name),
                )
    return list(items.values())


@contextmanager
def opened(item: Item) -> Iterator[Path]:
    """The input as a real path, unpacking only what it needs."""
    path, unpacked = item.path, []
    try:
        for depth, step in enumerate(item.inside, 1):
            unpacked.append(archives.Unpacked(path, depth, item.members if depth == len(item.inside) else [step]))
            path = unpacked[-1].folder / step
        yield path
    finally:
        for folder in unpacked:
            folder.close()


def stamp_of(files: Sequence[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(files):
        try:
            status = path.stat()
            digest.update(os.fsencode(path) + f" {status.st_size} {status.st_mtime_ns} {status.st_mode}\n".encode())
        except OSError:
            digest.update(os.fsencode(path) + b" absent\n")
    return digest.hexdigest()


def _found_at(root: Path, siblings: dict[Path, dict[str, list[Found]]]) -> Iterator[Found]:
    if root.is_dir():  # a pattern may name both hemispheres' folders
        yield from discover(min(root, glmfit.other_side(root) or root) if glmfit.claims(root) else root)
    elif is_image_name(root.name):
        if root.parent not in siblings:
            siblings[root.parent] = {}
            for found in loose_maps(root.parent, listing(root.parent)):
                for stem in {image_stem(path.name) for path in found.files}:
                    siblings[root.parent].setdefault(stem, []).append(found)
        # A pattern gives one file for each stem, but x.nii and x.nii.gz can be two maps.
        yield from siblings[root.parent].get(image_stem(root.name), [Found(root, "map", (root,))])
    elif root.name.casefold() == "spm.mat" or root.name == "nidm.ttl":
        yield Found(root.parent, "analysis")
    elif root.name.casefold().endswith(".zip"):
        yield Found(root, "archive", (root,))
    elif spm.is_model(root) or not _COMPANIONS.fullmatch(root.suffix.casefold()):
        yield Found(root, "map", (root,))


def _files_of(found: Found) -> list[Path]:
    if found.kind != "analysis":
        return list(dict.fromkeys((*found.files, *found.shared)))
    # An SPM folder's subfolders are other analyses; a FEAT folder's are its own.
    whole_tree = not spm.claims(found.path) if os.access(found.path, os.R_OK) else False
    return [*(path for path in found.path.glob("**/*" if whole_tree else "*") if not path.is_dir()), *found.shared]


def _items(found: Found, depth: int) -> Iterator[Item]:
    files = _files_of(found)
    names = [
        found.path,
        *(path for path in found.files if is_image_name(path.name)),
    ]
    plain = Item(
        found.path, "", tuple(dict.fromkeys(map(shown, names))), stamp_of(files), members=tuple(map(str, files))
    )
    try:
        if found.kind != "archive" or nidm.claims(found.path):
            yield plain if depth > 1 else replace(plain, members=())
            return
        unpacked = archives.Unpacked(found.path, depth)
    except (PostspmError, OSError) as error:
        yield replace(plain, error=PostspmError(str(error)))
        return
    try:
        inner_items = [item for inner in discover(unpacked.folder) for item in _items(inner, depth + 1)]
        for item in inner_items:
            step = item.path.relative_to(unpacked.folder).as_posix()
            members = (
                item.members
                if item.inside
                else tuple(Path(file).relative_to(unpacked.folder).as_posix() for file in item.members)
            )
            yield replace(item, path=found.path, inside=(step, *item.inside), members=members, stamp=plain.stamp)
        if not inner_items:
            yield replace(plain, error=NotApplicableError(f"{shown(found.path)}: the zip holds no results or maps."))
    finally:
        unpacked.close()
