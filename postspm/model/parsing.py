"""Parse the values of options, given as numbers in Python or as text on the command line and in tables."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from postspm.model.errors import PostspmError

Choice = TypeVar("Choice", bound=str)
Numbers = str | float | Sequence[float]
DIRECTIONS = ("positive", "negative", "both")
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\u00a0\u2009\u202f", " "))


def invalid(option: str, value: object, expected: str) -> PostspmError:
    return PostspmError(f"--{option.replace('_', '-')} must be {expected}; got {value!r}.")


def plain_signs(text: str) -> str:
    """Word processors turn a minus into a dash, and a blank into one that does not break."""
    return text.translate(_SIGNS)


def number(option: str, value: object, expected: str = "a number") -> float:
    text = plain_signs(str(value)).strip()
    if re.fullmatch(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise invalid(option, value, "written with a decimal point, since this comma could also mark thousands")
    try:
        result = float(text.replace(",", "."))
    except ValueError:
        raise invalid(option, value, expected) from None
    if not math.isfinite(result) or abs(result) > 1e100:
        raise invalid(option, value, expected)
    return result


def numbers(option: str, value: Numbers, expected: str) -> tuple[float, ...]:
    """A list such as "32,35", "[1 -1]" or a Python sequence."""
    if isinstance(value, str):
        parts: list[object] = list(re.split(r"\s*[,;]\s*|\s+", value.strip("[]() \t")))
    else:
        parts = list(value) if isinstance(value, Iterable) else [value]
    try:
        return tuple(number(option, part) for part in parts)
    except PostspmError:
        raise invalid(option, value, expected) from None


def at_least(option: str, value: object, smallest: float) -> float:
    expected = f"a number of at least {smallest:g}"
    if (result := number(option, value, expected)) < smallest:
        raise invalid(option, value, expected)
    return result


def whole(option: str, value: object, smallest: int) -> int:
    expected = f"a whole number of at least {smallest}"
    result = number(option, value, expected)
    if result < smallest or not result.is_integer():
        raise invalid(option, value, expected)
    return int(result)


def probability(option: str, value: object) -> float:
    text, expected = str(value).strip(), "a number between 0 and 1"
    if text.endswith("%"):
        result = float(f"{number(option, text[:-1], expected) / 100:.12g}")
    else:
        result = number(option, value, expected)
    if not 0 < result < 1:
        hint = f" Did you mean {result / 100:g}?" if 1 < result < 100 else ""
        raise PostspmError(f"--{option.replace('_', '-')} must lie between 0 and 1; got {result:g}.{hint}")
    return result


def choice(option: str, value: object, choices: Sequence[Choice]) -> Choice:
    for candidate in choices:
        if str(value).strip().casefold() == candidate:
            return candidate
    raise invalid(option, value, f"{', '.join(choices[:-1])} or {choices[-1]}")


def direction_sign(direction: str) -> int:
    """Of "both", the sign that is tested first."""
    return -1 if choice("direction", direction, DIRECTIONS) == "negative" else 1


def magnitude(option: str, value: float, sign: int) -> float:
    """A size in the direction being tested. For negative effects, 0.5 and -0.5 mean the same."""
    if value < 0 < sign:
        raise invalid(option, value, "positive (for negative effects, add --direction negative)")
    return abs(value)


def size(option: str, value: object, sign: int) -> float:
    return magnitude(option, number(option, value, "one value of g, such as 0.5"), sign)


def coordinates(option: str, value: Numbers) -> tuple[float, ...]:
    expected = "three coordinates in mm, such as -45,23,-7"
    if len(result := numbers(option, value, expected)) != 3:
        raise invalid(option, value, expected)
    return result


def points(option: str, value: Numbers | Sequence[Numbers]) -> list[tuple[float, ...]]:
    """One set of coordinates, or several."""
    items: list[Any] = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    is_one = not any(isinstance(item, Iterable) for item in items)
    return [coordinates(option, item) for item in ([items] if items and is_one else items)]


def sample_sizes(option: str, value: Numbers, most_groups: int = 2) -> tuple[int, ...]:
    expected = "a sample size, such as 25, or the size of each group, such as 32,35"
    if isinstance(value, str):
        value = re.sub(r"(?<=[0-9])\s*(\+|/|&|and|vs\.?)\s*(?=[0-9])", ",", re.sub(r"^\s*[nN]\s*=", "", value))
    sizes = numbers(option, value, expected)
    if not 0 < len(sizes) <= most_groups or any(not (size.is_integer() and 2 <= size <= 1e6) for size in sizes):
        raise invalid(option, value, expected)
    return tuple(map(int, sizes))


def percentile(option: str, value: str) -> float | None:
    """The percentile that "median", "min", "max" or "p75" names; None for any other text."""
    text = value.strip().casefold()
    if match := re.fullmatch(r"p([0-9]+(?:\.[0-9]+)?)", text):
        if float(match[1]) > 100:
            raise invalid(option, value, "a percentile from p0 to p100")
        return float(match[1])
    return {"min": 0.0, "median": 50.0, "max": 100.0}.get(text)
