"""FSL's VEST matrices: design.mat, design.con, design.grp and design.fts."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from postspm.files.tables import Row, to_numbers
from postspm.model.errors import bad_input
from postspm.stats.arrays import Array

_MATRIX_LINE = re.compile(r"^[ \t]*/matrix\b", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Vest:
    matrix: Array
    header: dict[str, str]

    def name(self, number: int) -> str:
        return self.header.get(f"contrastname{number}", "").strip('"').strip()

    def peak_to_peak(self, number: int) -> float | None:
        """A contrast's effective regressor height, if the file has one for every contrast."""
        heights = self.header.get("ppheights", "").split()
        try:
            return float(heights[number - 1]) if len(heights) == len(self.matrix) else None
        except ValueError:
            return None


def is_vest(text: str) -> bool:
    return bool(_MATRIX_LINE.search(text))


def parse_vest(where: str | Path, text: str) -> Vest:
    marker = _MATRIX_LINE.search(text)
    if marker is None:
        raise bad_input(
            where, "it has no /Matrix line, so it is not an FSL design file, or it is cut short. Copy it again."
        )
    head, body = text[: marker.start()], text[marker.end() :]
    header = {key.casefold(): value.strip() for key, value in re.findall(r"^[ \t]*/(\S+)(.*)$", head, re.MULTILINE)}
    lines = enumerate(body.split("\n"), head.count("\n") + 1)
    rows = to_numbers(where, [Row(number, line.split()) for number, line in lines if line.strip()])
    values = [value for row in rows for value in row]
    columns = _count(where, header, "numwaves") or (len(rows[0]) if rows else 0)
    count = _count(where, header, "numpoints") or _count(where, header, "numcontrasts")
    if not values and not count:
        return Vest(np.empty((0, 0)), header)
    if len(values) != (count or len(rows)) * columns or not values:
        raise bad_input(
            where,
            f"it should hold {count or len(rows)} rows of {columns} numbers, but has {len(values)} numbers. "
            "Correct the matrix or its header.",
        )
    return Vest(np.reshape(values, (-1, columns)), header)


def _count(where: str | Path, header: dict[str, str], key: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text := header.get(key, "0")):
        raise bad_input(where, f'/{key} should be a whole number, not "{text[:40]}". Correct the header.')
    return int(text)
