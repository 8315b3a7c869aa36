"""What every result can do for its user: give its numbers, show itself and be saved."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from postspm.files.access import PathLike
from postspm.files.images import ImageLike
from postspm.inference.findings import Findings
from postspm.model.notes import Note
from postspm.model.options import Option, options_of
from postspm.output import summary, tables, terminal, write

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Findings):
    """The outcome of a method. Print it for a summary; `save` writes the output folder."""

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, as resolved."""
        return dict(self.run.settings)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The assumptions that limit the result."""
        return self.run.notes

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables by name; with several contrasts, their rows follow one another under a ``contrast`` column."""
        return tables.frames(self.run)

    def summary(self) -> dict[str, Any]:
        """The numbers of summary.json."""
        return summary.findings(self.run)

    def save(
        self,
        folder: PathLike | None = None,
        *,
        force: Annotated[bool, Option(None, "Replace what postspm wrote there before.")] = False,
        report: Annotated[bool, Option(None, "Write report.html and the figures.")] = True,
        atlas: Annotated[
            ImageLike | None, Option("IMAGE", "A label image: names the peaks and adds a table by region.")
        ] = None,
        atlas_labels: Annotated[
            PathLike | None, Option("TABLE", "Its names, as BIDS TSV, XML or text, if not beside it.")
        ] = None,
        background: Annotated[ImageLike | None, Option("IMAGE", "The anatomy to draw on.")] = None,
        figure_format: Annotated[str | None, Option("pdf|svg", "Write each figure in this format too.")] = None,
        uncompressed: Annotated[bool, Option(None, "Write .nii, which SPM needs, in place of .nii.gz.")] = False,
    ) -> Path:
        """Write maps, tables, summary.json, analysis.toml and report.html, and return the folder."""
        images = {"atlas": atlas, "atlas_labels": atlas_labels, "background": background}
        formats = {"figure_format": figure_format, "uncompressed": uncompressed}
        return self.write(folder, force=force, report=report, **formats, **images).folder

    def write(self, folder: PathLike | None = None, **options: Any) -> write.Saved:
        """`save`, with an optional ``progress`` callback, returning the ``folder`` with its ``summary``."""
        return write.save(self.run, folder, **options)

    def plot(self, name: str | None = None, *, background: ImageLike | None = None) -> "Figure":
        """Draw the main figure, or another by the name in its file name (``"g"``, ``"clusters"``)."""
        from postspm.output.figures import plot

        return plot(self.run, name, background)

    def __repr__(self) -> str:
        return terminal.as_text(self.run)

    def _repr_html_(self) -> str:
        from postspm.output.report import notebook_summary

        return notebook_summary(self.run)


SAVING = options_of(Result.save)
