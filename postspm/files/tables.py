"""Read a table as people really save it: CSV, TSV, spaced text or xlsx, in any common encoding."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from postspm.files.access import MAX_TEXT_BYTES, decode, read_bytes
from postspm.model.errors import PostspmError, bad_input
from postspm.model.parsing import plain_signs

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
# Not a column headed "#", and not a spreadsheet's "#DIV/0!", whose row must not vanish.
_COMMENT = re.compile(r'[ "]*(```|[#%](?!"?[,;|\t]|N/A|[A-Z/0]+[!?]))')


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def read_rows(path: Path, *, spaced: bool = True) -> list[Row]:
    """The rows that are not empty or comments. With ``spaced``, blanks may separate the cells."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise bad_input(path, "this is an old Excel workbook (.xls). Save it as .xlsx or CSV.")
    rows = (
        _workbook_rows(path, data) if data.startswith(b"PK\x03\x04") else text_rows(path, decode(data), spaced=spaced)
    )
    if not rows:
        raise bad_input(path, "the table has no rows. Check that it is the right file.")
    return rows


def text_rows(where: str | Path, text: str, *, spaced: bool = True) -> list[Row]:
    text = text.replace("\u00a0", " ").replace("\u200b", "")
    declared = re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE)  # Excel's own hint
    lines = text.split("\n")
    if declared:
        lines[0] = ""
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    separator = declared[1] if declared else _separator([line for line in lines if line.strip()], spaced)
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
        return _tidy([Row(reader.line_num, cells) for cells in reader])
    except (csv.Error, ValueError) as error:
        raise bad_input(where, f"it cannot be read as a table ({error}). Save it as CSV or TSV.") from error


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain_signs(cell)))


def to_numbers(where: str | Path, rows: list[Row]) -> list[list[float]]:
    """Cells as numbers. A decimal comma is accepted unless it could as well separate thousands."""
    for row in rows:
        for cell in row.cells:
            if not is_number(cell) or not math.isfinite(_to_float(cell)) or abs(_to_float(cell)) > 1e100:
                what = f'"{cell[:40]}" is not a number' if cell else "a cell is empty"
                raise bad_input(
                    where, f"line {row.line}: {what}. Every value must be a number; code groups as 0 and 1."
                )
    with_comma = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    with_point = any("." in cell for row in rows for cell in row.cells)
    if with_comma and (with_point or all(re.fullmatch(r"[+−–-]?[1-9][0-9]{0,2},[0-9]{3}", c) for _, c in with_comma)):
        line, cell = with_comma[0]
        raise bad_input(
            where,
            f'line {line}: "{cell}" is ambiguous, since its comma could mark decimals or thousands. '
            "Write decimals with a point, and no thousands separator.",
        )
    return [[_to_float(cell) for cell in row.cells] for row in rows]


def _to_float(cell: str) -> float:
    return float(plain_signs(cell).replace(",", "."))


def _separator(lines: list[str], spaced: bool) -> str:
    """The first separator that most lines contain outside quotes; a title line is outvoted."""
    bare = [re.sub(r'"[^"]*"', "x", line) for line in lines[:200]]
    share = Counter(mark for line in bare for mark in "\t;|," if mark in line.strip(" "))
    if spaced and bare and all(len(line.split()) > 1 and all(map(is_number, line.split())) for line in bare[-2:]):
        # "1,5 0,3" has decimal commas, whereas "1, 5" is CSV.
        blanks_separate = not any(cell.endswith(",") or cell.startswith(",") for cell in bare[-1].split())
        if blanks_separate and (not share["\t"] or " " in bare[-1].strip()):
            return " "
    common = [mark for mark in "\t;|," if share[mark] and share[mark] >= len(bare) / 2]
    return common[0] if common else " " if spaced else max("\t;|,", key=share.__getitem__)


def _workbook_rows(path: Path, data: bytes) -> list[Row]:
    import openpyxl

    try:
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TEXT_BYTES:
            raise bad_input(path, f"it unpacks to more than the limit of {MAX_TEXT_BYTES >> 20} MB. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                if rows := _tidy(
                    [Row(line, ["" if v is None else str(v) for v in row]) for line, row in values if row]
                ):
                    return rows
    except PostspmError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise bad_input(path, f"it is not a readable xlsx workbook ({error}). Save it again, or as CSV.") from error
    return []


def _tidy(rows: list[Row]) -> list[Row]:
    """Trim the cells, drop empty rows and columns, and pad the rows to one width."""
    rows = [Row(row.line, [unicodedata.normalize("NFC", cell).strip() for cell in row.cells]) for row in rows]
    rows = [row for row in rows if any(row.cells)]
    used = sorted({column for row in rows for column, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cells[at] if at < len(row.cells) else "" for at in used]) for row in rows]
