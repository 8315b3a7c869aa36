"""report.html: one file that works offline, built from whatever sections a run has."""

import base64
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from postspm.model.contrast import ContrastMap
from postspm.model.notes import Note
from postspm.model.run import Chapter, Run
from postspm.model.section import Figure, ValueFigure
from postspm.model.wording import listed
from postspm.output import paragraphs
from postspm.output.anatomy import Background
from postspm.output.pages import render
from postspm.output.settings import command_line
from postspm.output.summary import chapter_labels
from postspm.stats.arrays import typical

_MOST_VIEWERS = 5  # each is about half a megabyte


@dataclass
class Picture:
    """A figure, or what went wrong with it."""

    spec: Figure
    contrast: ContrastMap | None
    file_name: str
    wants_viewer: bool
    image: str = ""
    viewer: str = ""
    problems: list[str] = field(default_factory=list)


def write_report(
    run: Run,
    summary: dict[str, Any],
    folder: Path,
    background: Background | None,
    progress: Callable[[int, int, str], None],
) -> list[str]:
    """Write the page and its figures. What fails is returned and left out: it must not cost the numbers."""
    labels = chapter_labels(run)
    pictures = {
        spec: Picture(spec, None, f"desc-{spec.name}_figure.png", False)
        for part in run.overall
        for spec in part.figures
    }
    for index, (chapter, label) in enumerate(zip(run.chapters, labels, strict=True)):
        for spec in (spec for part in chapter.sections for spec in part.figures):
            explore = isinstance(spec, ValueFigure) and spec.explore and index < _MOST_VIEWERS
            pictures[spec] = Picture(spec, chapter.contrast, f"contrast-{label}_desc-{spec.name}_figure.png", explore)
    for done, picture in enumerate(pictures.values()):
        progress(done, len(pictures), f"Drawing {picture.spec.name}")
        if content := _draw(picture, background):
            (folder / picture.file_name).write_bytes(content)
            picture.image = base64.b64encode(content).decode()
    problems = [problem for picture in pictures.values() for problem in picture.problems]
    try:
        page = render(
            "report.html",
            run=run,
            summary=summary,
            labels=labels,
            pictures=pictures,
            facts=_facts,
            shared_notes=_shared_notes(run),
            methods=paragraphs.methods_paragraphs(run),
            results=paragraphs.results_paragraphs(run),
            references=paragraphs.references(run),
            command=command_line(run.command, run.settings),
        )
    except Exception as error:
        return [*problems, f"report.html could not be made ({type(error).__name__}: {error})."]
    (folder / "report.html").write_text(page, encoding="utf-8")
    return problems


def notebook_summary(run: Run) -> str:
    return render("notebook.html", run=run)


def _draw(picture: Picture, background: Background | None) -> bytes:
    content = b""
    try:
        from postspm.output import figures, viewer

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in a script that the font lacks
            content = figures.png(figures.draw(picture.spec, picture.contrast, background))
        if picture.wants_viewer and picture.contrast and isinstance(picture.spec, ValueFigure):
            picture.viewer = viewer.viewer_page(picture.spec, figures.scene(picture.contrast, background))
    except Exception as error:
        what = "viewer for" if content else "figure"
        picture.problems.append(f"The {what} {picture.file_name} could not be drawn ({type(error).__name__}: {error}).")
    return content


def _shared_notes(run: Run) -> list[Note]:
    """Notes that several contrasts all have, which the report tells once."""
    notes = [chapter.caveats for chapter in run.chapters]
    return [note for note in notes[0] if all(note in others for others in notes)] if len(notes) > 1 else []


def _facts(chapter: Chapter) -> dict[str, str]:
    contrast, design = chapter.contrast, chapter.contrast.design
    facts = {"Input": f"{contrast.origin} ({contrast.origin.software})", "Design": design.description}
    if design.weights is not None:
        facts["Weights"] = listed((f"{weight + 0.0:.4g}" for weight in design.weights), 24)
    for name, value in (("Degrees of freedom", contrast.df), ("Scale k (d = k · t)", design.scale)):
        if value is not None:
            varies = f" (median; {np.min(value):.4g} to {np.max(value):.4g} by voxel)" if np.ndim(value) else ""
            facts[name] = f"{typical(value):.5g}{varies}"
    space = "MNI space" if contrast.space == "mni" else "native space"
    facts["Analysed"] = f"{len(contrast.voxels):,} of {contrast.voxels.grid}, in {space}"
    return facts | {name: value for section in chapter.sections for name, value in section.facts.items()}
