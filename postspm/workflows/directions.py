"""--direction both: a test runs once for each sign, and the two share its α."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from postspm.inference.threshold_rules import Rule
from postspm.model import parsing
from postspm.model.run import Run
from postspm.workflows.result import Result

SIGNS = ("positive", "negative")


@dataclass(frozen=True, eq=False, repr=False)
class BothDirections(Result):
    """One run of both directions. ``positive`` and ``negative`` are the method's usual results."""

    positive: Result
    negative: Result


def one_direction(arguments: dict[str, Any], direction: str) -> dict[str, Any]:
    """A method's arguments for one of the two."""
    own = {key: replace(value, sides=2) if isinstance(value, Rule) else value for key, value in arguments.items()}
    if "reference" in own and hasattr(own["reference"], "sign"):
        own["reference"] = replace(own["reference"], sign=parsing.direction_sign(direction))
    if "beta" in own:  # ABT's alpha is its threshold
        form, colon, level = str(own["alpha"]).rpartition(":")
        own["alpha"] = f"{form}{colon}{parsing.probability('alpha', level) / 2:g}"
    return own | {"direction": direction}


def in_each_direction(arguments: dict[str, Any], run: Callable[[dict[str, Any]], Run]) -> Run:
    if arguments.get("direction") != "both":
        return run(arguments)
    return side_by_side(*(run(one_direction(arguments, direction)) for direction in SIGNS))


def side_by_side(positive: Run, negative: Run) -> Run:
    chapters = [replace(run.chapters[0], direction=sign) for sign, run in zip(SIGNS, (positive, negative), strict=True)]
    # A stored result that covers one direction only is found again by "auto".
    agreed = {
        key: value
        for key, value in positive.settings.items()
        if "threshold" not in key or negative.settings[key] == value
    }
    return replace(positive, chapters=chapters, settings=agreed)
