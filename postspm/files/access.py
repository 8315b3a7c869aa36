"""Find, check and decode files. Every reader's bytes and text come through here."""

import codecs
import os
import re
from pathlib import Path

from postspm.model.errors import PostspmError, bad_input

PathLike = str | os.PathLike[str]
MAX_TEXT_BYTES = 64 * 2**20
_IMAGE_SUFFIX = re.compile(
    r"(\.([dp](scalar|tseries|label|conn)\.nii|nii|hdr|img|brik|((func|shape|label|surf)\.)?gii)(\.gz)?"
    r"|\.(head|mg[hz]|niml\.dset))$",
    re.IGNORECASE,
)
_VOLUME_ENDINGS = (".nii", ".nii.gz", ".img", ".hdr", ".img.gz", ".hdr.gz")
_SURFACE_ENDINGS = (
    ".gii",
    ".func.gii",
    ".mgh",
    ".mgz",
    ".dtseries.nii",
    ".dscalar.nii",
    ".ptseries.nii",
    ".pscalar.nii",
)
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def absolute(path: str | os.PathLike[str]) -> Path:
    """Links are not followed: git-annex and DataLad keep a file's content far from its name and its siblings."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise PostspmError(f"A path is needed here, not this {type(path).__name__}. Save it to a file, and give that.")
    return _without_volume(Path(os.path.abspath(os.path.expanduser(path))))  # noqa: PTH100, PTH111


def _without_volume(path: Path) -> Path:
    """SPM's file selector adds the volume's number to an image's name."""
    match = re.fullmatch(r"(.+?),([0-9]+)(?:,1)* *", path.name)
    if not match or not is_image_name(match[1]) or os.path.lexists(path):
        return path
    if int(match[2]) != 1:
        raise bad_input(
            path, "one volume of a 4D file can't be chosen. Give the whole file, or split it (spm_file_split)."
        )
    return path.with_name(match[1])


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file, after ruling out the usual ways in which a file is not really there."""
    try:
        if path.is_symlink() and not path.exists():
            raise bad_input(
                path,
                "this is a broken link. If the folder is under git-annex or DataLad, fetch the content "
                "(`datalad get`); otherwise restore the file that it points to.",
            )
        if not path.exists():
            raise bad_input(path, "no such file or folder. Check the path.")
        if not path.is_file():
            raise bad_input(path, "this is not a file. Give the path of a file.")
        with path.open("rb") as stream:
            start = stream.read(count)
    except OSError as error:
        raise bad_input(path, f"it cannot be read ({error.strerror}). Check the path and its permissions.") from error
    if not start:
        raise bad_input(path, "the file is empty. Copy or download it again.")
    if start.startswith(b"version https://git-lfs"):
        raise bad_input(path, "this is a Git LFS pointer, not the file itself. Run `git lfs pull`.")
    if re.match(rb"(\.\./)*(\.git)?/annex/objects/", start):
        raise bad_input(path, "this is a git-annex pointer, not the file itself. Run `datalad get`.")
    return start


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    first_bytes(path)
    if path.stat().st_size > limit:
        raise bad_input(path, f"it is larger than the limit of {limit >> 20} MB for such a file. Is it the right one?")
    return path.read_bytes()


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, UTF-16 or UTF-32. A byte that is not UTF-8 is read as Windows-1252."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    text = data.decode(encoding or "utf-8", errors="replace" if encoding else "postspm-cp1252")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).replace("\0", "").rstrip("\x1a")


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("postspm-cp1252", _as_windows_text)


def listing(folder: Path) -> list[str]:
    """The visible names in a folder, in natural order (cope2 before cope10)."""
    return sorted(names_in(folder), key=natural_order)


def names_in(folder: Path) -> list[str]:
    try:
        return [name for name in os.listdir(folder) if not name.startswith(".") and name != "__MACOSX"]  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise bad_input(folder, f"the folder cannot be listed ({error.strerror}). Check its permissions.") from error


def natural_order(name: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"([0-9]+)", name)]


def find_file(folder: Path, *names: str) -> Path | None:
    """The first of these names in the folder, in any letter case. A broken link counts, so that it is reported."""
    for name in names:
        if os.path.lexists(folder / name):
            return folder / name
    present = {name.casefold(): name for name in names_in(folder)}
    return next((folder / present[name.casefold()] for name in names if name.casefold() in present), None)


def find_image(folder: Path, name: str) -> Path | None:
    """The image with this name, in whichever format it is stored now."""
    stem = image_stem(name)
    others = [stem + suffix for suffix in _VOLUME_ENDINGS + _SURFACE_ENDINGS]
    return find_file(folder, *([name] if name != stem else []), *others)


def with_afni_suffix(path: Path) -> Path:
    """AFNI calls a data set group+tlrc, or group+tlrc., and adds .HEAD itself."""
    if os.path.lexists(path) or not re.search(r"\+(orig|acpc|tlrc)\.?$", path.name):
        return path
    return find_file(path.parent, f"{path.name.removesuffix('.')}.HEAD") or path


def image_stem(name: str) -> str:
    return _IMAGE_SUFFIX.sub("", name)


def is_image_name(name: str) -> bool:
    return bool(_IMAGE_SUFFIX.search(name))
