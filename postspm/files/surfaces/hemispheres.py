"""What a surface file's name says about its side and its template, and what its other hemisphere is called."""

import re
from collections.abc import Iterator

from postspm.spatial.layout import LEFT, RIGHT, SIDE_UNKNOWN

_OPPOSITES = {"L": "R", "lh": "rh", "LH": "RH", "left": "right", "Left": "Right"}
_OPPOSITES |= {right: left for left, right in _OPPOSITES.items()}
# The surest first. Elsewhere in a name, "left" and "LH" are more often a hand than a hemisphere.
_FIRM = (r"(?<=hemi-)[LR](?![A-Za-z])", r"^(lh|rh|L|R)(?=\.)", r"(?<=\.)(lh|rh|L|R)(?=\.)")
_LOOSE = (r"(?<![A-Za-z0-9])(lh|rh|L|R)(?![A-Za-z0-9])", r"(?<![A-Za-z])(LH|RH|[Ll]eft|[Rr]ight)(?=\.|$)")


def named_side(name: str, *, firm: bool = False) -> str:
    return next((_side(match[0]) for match in _marks(name, firm)), SIDE_UNKNOWN)


def opposite_names(name: str, side: str) -> Iterator[str]:
    """``side`` is the file's own. A name that states it firmly has one opposite."""
    for match in list(_marks(name, True))[:1] or _marks(name, False):
        if _side(match[0]) == side:
            yield name[: match.start()] + _OPPOSITES[match[0]] + name[match.end() :]


def without_side(name: str) -> str:
    match = next(_marks(name, False), None)
    if match is None:
        return name
    before, after = name[: match.start()].removesuffix("hemi-"), name[match.end() :]
    return (before + after[1:]).strip("._- ") or name


def named_template(text: str) -> str:
    match = re.search(r"fs_?lr|fsaverage_sym|fsaverage|onavg|civet|fsnative", text.casefold())
    return match[0].replace("fs_lr", "fslr") if match else ""


def _marks(name: str, firm: bool) -> Iterator[re.Match[str]]:
    return (match for pattern in (_FIRM if firm else _FIRM + _LOOSE) for match in re.finditer(pattern, name))


def _side(word: str) -> str:
    return LEFT if word[0] in "lL" else RIGHT
