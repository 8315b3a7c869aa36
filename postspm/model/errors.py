"""The errors that reach users. Each message names the file, the cause and the remedy."""

import os

# Temporary folder -> the archive unpacked there, so that messages name the file that the user knows.
UNPACKED: dict[str, str] = {}


class PostspmError(ValueError):
    """Bad input or usage."""


class UnsupportedError(PostspmError):
    """The input is sound but cannot support this answer; other contrasts and tests may still run."""


class UnknownStatisticError(UnsupportedError):
    """Nothing says what a map holds, or its labels disagree; --stat settles it."""


class NotApplicableError(UnsupportedError):
    """The input is not something that postspm analyses, such as an F map or an atlas."""


def shown(text: str | os.PathLike[str]) -> str:
    """A path or message as the user knows it: members of an archive appear inside the archive."""
    text = os.fspath(text)
    for folder, archive in list(UNPACKED.items()):
        text = text.replace(folder, archive)
    return text


def bad_input(where: str | os.PathLike[str], message: str) -> PostspmError:
    return PostspmError(shown(f"{os.fspath(where)}: {message}"))


def unreadable(error: OSError, where: str = "the input") -> PostspmError:
    return bad_input(str(error.filename or where), f"{error.strerror or error}. Check the file and its permissions.")


def unsupported(where: str | os.PathLike[str], message: str) -> UnsupportedError:
    return UnsupportedError(shown(f"{os.fspath(where)}: {message}"))


def unknown_statistic(where: str | os.PathLike[str], message: str) -> UnknownStatisticError:
    return UnknownStatisticError(shown(f"{os.fspath(where)}: {message}"))


def not_applicable(where: str | os.PathLike[str], message: str) -> NotApplicableError:
    return NotApplicableError(shown(f"{os.fspath(where)}: {message}"))
