"""What every result can do, and the decorator that makes a function remember how it was called."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import nibabel as nib

from postspm.model.contrast import ContrastMap, Origin
from postspm.model.notes import Note
from postspm.model.run import Chapter, Run
from postspm.model.section import ClassMap, Section
from postspm.readers.options import ImageLike
from postspm.stats.arrays import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
SomeResult = TypeVar("SomeResult", bound="Result")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a method. Print it for a summary; `save` writes the output folder."""

    _run: Run

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting, as resolved."""
        return dict(self._run.settings)

    @property
    def notes(self) -> tuple[Note, ...]:
        """The assumptions that limit the result."""
        return self._run.notes

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The tables by name; with several contrasts, their rows follow one another under a ``contrast`` column."""
        from postspm.output.tables import frames

        return frames(self._run)

    def summary(self) -> dict[str, Any]:
        """The numbers of summary.json."""
        from postspm.output.summary import findings

        return findings(self._run)

    def save(
        self,
        folder: str | os.PathLike[str] | None = None,
        *,
        force: bool = False,
        report: bool = True,
        atlas: ImageLike | None = None,
        atlas_labels: str | os.PathLike[str] | None = None,
        background: ImageLike | None = None,
    ) -> Path:
        """Write maps, tables, summary.json, analysis.toml and report.html, and return the folder."""
        from postspm.output.write import save

        return save(
            self._run, folder, force=force, report=report, atlas=atlas, atlas_labels=atlas_labels, background=background
        ).folder

    def plot(self, name: str | None = None, *, background: ImageLike | None = None) -> "Figure":
        """Draw the main figure, or another by the name in its file name (``"g"``, ``"clusters"``)."""
        from postspm.output.figures import plot

        return plot(self._run, name, background)

    def __repr__(self) -> str:
        from postspm.output.terminal import as_text

        return as_text(self._run)

    def _repr_html_(self) -> str:
        from postspm.output.report import notebook_summary

        return notebook_summary(self._run)


@dataclass(frozen=True, eq=False, repr=False)
class ContrastResult(Result):
    """The outcome of a method on one contrast."""

    def _image(self, values: Array) -> nib.Nifti1Image:
        return self._run.chapters[0].contrast.voxels.float_image(values)

    def _map(self, name: str) -> nib.Nifti1Image:
        return self._image(next(section.maps[name] for section in self._run.sections if name in section.maps))


@dataclass(frozen=True, eq=False, repr=False)
class ClassResult(ContrastResult):
    """The outcome of a test that sorts voxels into classes."""

    @property
    def voxels(self) -> dict[str, int]:
        """The number of voxels in each class."""
        return dict(self._class_map.counts)

    @property
    def classes(self) -> nib.Nifti1Image:
        """The class map: 1 for the first class in ``voxels``, 2 for the second, and so on."""
        return self._run.chapters[0].contrast.voxels.label_image(self._class_map.labels)

    @property
    def _class_map(self) -> ClassMap:
        return self._run.sections[-1].class_maps[0]


@dataclass(frozen=True, eq=False, repr=False)
class AdjustedResult(ClassResult):
    """``voxels`` and ``classes`` follow the published rule. The adjusted ones are None where they can't be had."""

    @property
    def adjusted_voxels(self) -> dict[str, int] | None:
        adjusted = self._run.sections[-1].adjusted
        return dict(adjusted.counts) if adjusted else None

    @property
    def adjusted_classes(self) -> nib.Nifti1Image | None:
        adjusted = self._run.sections[-1].adjusted
        return self._run.chapters[0].contrast.voxels.label_image(adjusted.labels) if adjusted else None


def run_of(
    contrast: ContrastMap, sections: Sequence[Section], resolved: Mapping[str, Any], also_read: Origin | None = None
) -> Run:
    """The run of one contrast. The method's own section comes last."""
    settings = {"path": contrast.origin.path, **contrast.origin.options, "contrast": contrast.number, **resolved}
    return Run("", settings, [contrast.origin, *filter(None, [also_read])], [Chapter(contrast, sections)])


def command(function: Callable[Arguments, SomeResult]) -> Callable[Arguments, SomeResult]:
    """Record the function's name and keyword arguments in its result, beneath what the function itself resolved."""
    parameters = inspect.signature(function).parameters.values()
    defaults = {
        parameter.name: parameter.default for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY
    }

    @wraps(function)
    def recorded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> SomeResult:
        result = function(*args, **kwargs)
        settings = {**defaults, **kwargs, **result._run.settings}
        return replace(
            result, _run=replace(result._run, command=function.__name__.replace("_", "-"), settings=settings)
        )

    return recorded
