"""A manifest to fill in: what a batch found, and what each input still lacks."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from postspm.model.errors import PostspmError, UnsupportedError, bad_input, unsupported
from postspm.model.section import Table
from postspm.output.folder import write_atomically
from postspm.output.tables import tsv
from postspm.readers.load import load
from postspm.readers.options import Inputs
from postspm.workflows.batch.inputs import Item, opened
from postspm.workflows.batch.task import Rows, failure

_TO_FILL = ("n", "n1", "n2", "stat", "contrast", "df")
_COLUMNS = ("path", *_TO_FILL, "found", "missing")


def write_draft(path: Path, items: Sequence[Item], settings: dict[str, Any], *, force: bool) -> Rows:
    """The cells to fill start empty: a value there would count as confirmed, and silence the note on a guess."""
    if path.exists() and not force:
        raise bad_input(path, "the file exists, and may hold your entries. Choose another name, or add --force.")
    inputs: Any = {name: value for name, value in settings.items() if name in Inputs.__annotations__}
    rows = [
        {"input": item.name, "path": item.name, **dict.fromkeys(_TO_FILL, ""), **_state(item, inputs)} for item in items
    ]
    content = tsv(Table.of_rows("", "", [row for row in rows if row["status"] != "skipped"], _COLUMNS))
    cells = list(csv.reader(io.StringIO(content.decode()), delimiter="\t"))
    if path.suffix.casefold() == ".xlsx":
        content = _workbook(cells)
    elif path.suffix.casefold() == ".csv":
        csv.writer(stream := io.StringIO()).writerows(cells)
        content = stream.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles accents
    write_atomically(path, content)
    return rows


def _state(item: Item, inputs: Inputs) -> dict[str, Any]:
    try:
        if item.error:
            raise item.error
        with opened(item) as path:
            analysis = load(path, **inputs)
            analysis.require_usable()
            contrast = next(iter(analysis))
            if contrast.design.needs_n:
                raise unsupported(path, contrast.design.no_scale)
    except PostspmError as error:
        reason = str(error).removeprefix(f"{item.location}: ")
        lacking = [
            name
            for name, sign in (("stat", "--stat"), ("n", "--n"))
            if sign in reason and isinstance(error, UnsupportedError)
        ]
        return failure(error) | {"reason": reason, "found": "", "missing": ", ".join(lacking) or reason}
    assumed = any(note.code == "assumed_one_sample" for note in contrast.notes)
    found = f"{analysis.origin.software}: {contrast.design.description}"
    return {
        "status": "ok",
        "reason": "",
        "found": found,
        "missing": "n1 and n2, if it compares two groups" if assumed else "",
    }


def _workbook(cells: list[list[str]]) -> bytes:
    import openpyxl

    workbook = openpyxl.Workbook()
    for row in cells:
        workbook.active.append([cell or None for cell in row])
    workbook.save(stream := io.BytesIO())
    return stream.getvalue()
