"""What the validation's tables share."""

import os
from collections.abc import Iterable
from pathlib import Path

DATA = Path(os.environ.get("POSTSPM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def table(header: str, rows: Iterable[str]) -> str:
    return "\n".join([f"| {header} |", "|" + "---|" * (header.count("|") + 1), *rows])
