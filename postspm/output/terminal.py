"""A run's summary for the terminal. Users' text is passed as Text, so that Rich never reads it as markup."""

import io
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from postspm.model.notes import Note
from postspm.model.run import Chapter, Run
from postspm.model.section import Section, Table
from postspm.output.tables import cell, heading, printable
from postspm.stats.arrays import typical


def as_text(run: Run) -> str:
    Console(file=(stream := io.StringIO()), width=100, force_jupyter=False, color_system=None).print(Group(*parts(run)))
    return "\n".join(line.rstrip() for line in stream.getvalue().splitlines()).strip()


def labelled(rows: Iterable[tuple[str, RenderableType]], style: str = "bold cyan") -> RenderableType:
    grid = RichTable.grid(padding=(0, 2))
    grid.add_column(style=style, width=17)
    grid.add_column(overflow="fold")
    for name, content in rows:
        grid.add_row(Text(printable(name)), Text(printable(content)) if isinstance(content, str) else content)
    return grid


def rich_table(table: Table) -> RenderableType:
    most = table.shown
    more = f"and {len(table) - most:,} more" if len(table) > most else None
    result = RichTable(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
        caption=more,
        caption_justify="left",
    )
    rows = table.head(most).rows()
    for column in table.brief:
        is_text = any(isinstance(row[column], str) for row in rows)
        result.add_column(heading(column, table.confidence), justify="left" if is_text else "right", overflow="fold")
    for row in rows:
        result.add_row(*(Text(cell(column, row[column])) for column in table.brief))
    return Padding(Group(result, Text(table.legend, "dim")) if table.legend else result, (1, 0, 1, 2))


def parts(run: Run) -> Iterator[RenderableType]:
    if run.overall:
        # The chapters are then the rows of the overall table, and they share most of their notes.
        yield from _sections(run.overall)
        yield _notes(run.notes)
        return
    seen: set[Note] = set()
    for chapter in run.chapters:
        yield _title(chapter)
        yield from _sections(chapter.sections)
        own = [note for note in chapter.caveats if note not in seen]
        repeated = dict.fromkeys(note.code.replace("_", " ") for note in chapter.caveats if note in seen)
        yield _notes([*own, *([Note("", f"As above: {', '.join(repeated)}.")] if repeated else [])])
        seen.update(own)
        yield ""
    yield labelled((("Unavailable", str(item.error)) for item in run.unavailable), "yellow")


def _title(chapter: Chapter) -> Text:
    contrast = chapter.contrast
    df1 = f"{contrast.df1:.4g} and " if contrast.df1 else ""
    facts = f"{contrast.origin.software} · {contrast.design.description} · df {df1}{typical(contrast.df):.4g}"
    return Text.assemble(
        (f"Contrast {contrast.number}: {printable(chapter.heading)}\n", "bold"), (f"{printable(facts)}\n", "dim")
    )


def _sections(sections: Iterable[Section]) -> Iterator[RenderableType]:
    for section in sections:
        if section.answer:
            yield labelled([(section.title, " ".join([*section.answer, section.where]))])
        yield from (rich_table(table) for table in section.tables if table.brief and len(table))


def _notes(notes: Iterable[Note]) -> RenderableType:
    return labelled(
        (("Notes" if index == 0 else "", f"• {note.message}") for index, note in enumerate(notes)), "yellow"
    )
