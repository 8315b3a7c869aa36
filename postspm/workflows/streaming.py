"""Run a command and save it, with one contrast in memory at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from postspm.model.errors import unreadable
from postspm.model.run import Pending, Run
from postspm.workflows.analyze import analyze, pending_analysis
from postspm.workflows.calls import pending_method, takes_each_contrast
from postspm.workflows.result import Result


def pending(function: Callable[..., Result], *sources: Any, **options: Any) -> Pending:
    """What `for_each` would find, with only its first contrast analysed so far."""
    if function is analyze:
        found = pending_analysis(*sources, **options)
    elif takes_each_contrast(function):
        found = pending_method(function, *sources, **options)
    else:
        return Pending.of(function(*sources, **options).run)
    return replace(found, parts=_blaming_the_input(found.parts))


def _blaming_the_input(parts: Iterator[Run]) -> Iterator[Run]:
    """These are read while the output is written, where any other OSError means that it can't be."""
    try:
        yield from parts
    except OSError as error:
        raise unreadable(error) from error
