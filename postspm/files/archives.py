"""Zip archives, within stated limits. Nothing is unpacked outside a temporary folder."""

import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from postspm.files.access import first_bytes
from postspm.model.errors import UNPACKED, PostspmError, bad_input, shown

MAX_UNPACKED_BYTES = 20 * 2**30
MAX_MEMBERS = 100_000
MAX_NESTING = 3
_MAX_MEMBER_IN_MEMORY = 2**30
_MAX_RATIO = 200  # maps compress 5 to 10 times; only archives above 1 GB unpacked are held to this


def is_archive(path: Path) -> bool:
    return path.name.casefold().endswith(".zip") or (path.is_file() and first_bytes(path).startswith(b"PK\x03\x04"))


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, zipfile.ZipInfo]]]:
    """The archive and its members, under names that cannot leave the folder that they are unpacked in."""
    first_bytes(path)
    try:
        with zipfile.ZipFile(path) as archive:
            members = {name: member for member in archive.infolist() if (name := _safe_name(member))}
            size = sum(member.file_size for member in members.values())
            if (
                size > min(MAX_UNPACKED_BYTES, max(2**30, _MAX_RATIO * path.stat().st_size))
                or len(members) > MAX_MEMBERS
            ):
                raise bad_input(
                    path,
                    f"it would unpack to {size / 2**30:,.1f} GB in {len(members):,} files. The limit is "
                    f"{MAX_UNPACKED_BYTES >> 30} GB, {_MAX_RATIO} times the archive's own size and {MAX_MEMBERS:,} "
                    "files. If you trust it, unpack it yourself and give the folder.",
                )
            yield archive, members
    except PostspmError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeDecodeError, NotADirectoryError) as error:
        raise bad_input(path, f"the zip is truncated, damaged or encrypted ({error}). Download it again.") from error


def read_member(path: Path, name: str) -> bytes:
    with opened(path) as (archive, members):
        if members[name].file_size > _MAX_MEMBER_IN_MEMORY:
            raise bad_input(path / name, f"it passes the limit of {_MAX_MEMBER_IN_MEMORY >> 30} GB. Unpack the zip.")
        return archive.read(members[name])


class Unpacked:
    """An archive's files in a temporary folder, which lasts until `close` or until nothing refers to this."""

    def __init__(self, path: Path, depth: int = 1, only: Collection[str] | None = None) -> None:
        if depth > MAX_NESTING:
            raise bad_input(path, f"zips are nested deeper than the limit of {MAX_NESTING}. Unpack the outer ones.")
        self.folder = Path(tempfile.mkdtemp(prefix="postspm-"))
        UNPACKED[str(self.folder)] = shown(path)
        self.close = weakref.finalize(self, _remove, self.folder)
        with opened(path) as (archive, members):
            for name in members if only is None else members.keys() & only:
                target = self.folder / name
                target.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(members[name]) as source, target.open("wb") as copy:
                    shutil.copyfileobj(source, copy)


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    UNPACKED.pop(str(folder), None)


def _safe_name(member: zipfile.ZipInfo) -> str:
    parts = [part.replace(":", "_") for part in member.filename.replace("\\", "/").split("/") if part.strip(". ")]
    if member.is_dir() or not parts or "__MACOSX" in parts or parts[-1].startswith("._"):
        return ""
    return "/".join(parts)
