"""What a surface file's name says about its side and its template, and what its other hemisphere is called."""

import re
from collections.abc import Iterator

from postspm.spatial.layout import LEFT, RIGHT, SIDE_UNKNOWN

_OPPOSITES = {"L": "R", "lh": "rh", "LH": "RH", "left": "right", "Left": "Right", "LEFT": "RIGHT"}
_OPPOSITES |= {right: left for left, right in _OPPOSITES.items()}
# The surest first. Elsewhere in a name, "left" and "LH" are more often a hand than a hemisphere.
_FIRM = (r"(?<=hemi-)[LR](?![A-Za-z])", r"^(lh|rh|L|R)(?=\.)", r"(?<=\.)(lh|rh|L|R)(?=\.)")
_LOOSE = (
    r"(?<![A-Za-z0-9])(lh|rh)(?![A-Za-z0-9])",
    r"(?:(?<=CORTEX_)|(?<=Cortex))(LEFT|RIGHT|Left|Right)",
    r"(?<![A-Za-z0-9])[LR](?![A-Za-z0-9])",
    r"(?<![A-Za-z])(LH|RH|[Ll]eft|[Rr]ight)(?=\.|$)",
)


def named_side(name: str, *, firm: bool = False) -> str:
    sides = {_side(match[0]) for match in _marks(name, firm)}
    return sides.pop() if len(sides) == 1 else SIDE_UNKNOWN


def opposite_names(name: str, side: str) -> Iterator[str]:
    """``side`` is the file's own. Its surest mark is exchanged, and then that word wherever it stands."""
    for match in _marks(name, False):
        if _side(word := match[0]) == side:
            once = name[: match.start()] + _OPPOSITES[word] + name[match.end() :]
            always = re.sub(rf"(?<![A-Za-z0-9]){word}(?![A-Za-z0-9])", _OPPOSITES[word], once)
            yield from dict.fromkeys([once, always])


def without_side(name: str) -> str:
    if not (marks := _marks(name, False)):
        return name
    before, after = name[: marks[0].start()].removesuffix("hemi-"), name[marks[0].end() :]
    return (before[:-1] + after if before[-1:] in tuple("._- ") else before + after.lstrip("._- ")) or name


def named_template(text: str) -> str:
    plain = re.sub(r"fs(average)?_?lr", "fslr", text.casefold())
    match = re.search(r"fslr|fsaverage_sym|fsaverage|onavg|civet|fsnative", plain)
    return match[0] if match else ""


def _marks(name: str, firm: bool) -> list[re.Match[str]]:
    """Those of the surest kind that the name has."""
    found = (list(re.finditer(pattern, name)) for pattern in (_FIRM if firm else _FIRM + _LOOSE))
    return next(filter(None, found), [])


def _side(word: str) -> str:
    return LEFT if word[0] in "lL" else RIGHT
