"""A damaged file that only some tests need costs only those tests."""

from collections.abc import Callable
from typing import TypeVar

from postspm.model.errors import PostspmError
from postspm.model.notes import Note

T = TypeVar("T")


def unless_damaged(read: Callable[[], T], notes: list[Note]) -> T | None:
    """None, as for an absent file, with a note that names it."""
    try:
        return read()
    except PostspmError as error:
        if (note := Note("damaged_file", f"One file could not be used. {error}")) not in notes:
            notes.append(note)
        return None
