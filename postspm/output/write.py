"""Write a run's output folder."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from rich.console import RenderableType

from postspm.files.access import PathLike
from postspm.files.atlas import read_atlas
from postspm.files.images import ImageLike
from postspm.model.errors import PostspmError
from postspm.model.run import Chapter, Run
from postspm.model.section import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, YELLOW, Table
from postspm.output import paragraphs, terminal
from postspm.output.anatomy import read_background
from postspm.output.folder import SUMMARY, destination, staged
from postspm.output.places import with_atlas
from postspm.output.settings import to_toml
from postspm.output.summary import chapter_labels, findings, provenance, to_json
from postspm.output.tables import tsv

try:
    from isal.igzip import compress  # four times as fast as zlib, and compressing is most of a batch's work
except ImportError:  # a processor that it has no build for
    from gzip import compress  # type: ignore[assignment]

Progress = Callable[[int, int, str], None]
"""Called with the steps done, their total and what is next."""

_CLUSTER_COLORS = (VERMILION, SKY, YELLOW, GREEN, PURPLE, BLUE, ORANGE)


@dataclass(frozen=True)
class Saved:
    folder: Path
    run: Run  # with the atlas' additions
    summary: dict[str, Any]

    def __rich_console__(self, *_: object) -> Iterator[RenderableType]:
        return terminal.parts(self.run)


def save(
    run: Run,
    folder: PathLike | None,
    *,
    force: bool = False,
    report: bool = True,
    atlas: ImageLike | None = None,
    atlas_labels: PathLike | None = None,
    background: ImageLike | None = None,
    progress: Progress | None = None,
    threads: int = min(4, os.cpu_count() or 1),
) -> Saved:
    target = destination(folder, run.command, [origin.path for origin in run.origins if origin.path], force=force)
    also_read: set[Path] = set()
    if atlas is not None:
        run = with_atlas(run, read_atlas(atlas, atlas_labels, also_read))
    elif atlas_labels is not None:
        raise PostspmError("--atlas-labels needs the atlas that it labels. Add --atlas.")
    anatomy = read_background(background, also_read)
    output_settings = {"atlas": atlas, "atlas_labels": atlas_labels, "background": background, "report": report}
    run = replace(
        run, settings={**run.settings, **{key: value for key, value in output_settings.items() if value is not None}}
    )

    with staged(target) as stage, ThreadPoolExecutor(threads) as pool:
        # Compression and hashing release the interpreter's lock, and they are most of the work.
        writing = [pool.submit(write_file, stage / name, content) for name, content in _files(run)]
        summary = findings(run) | provenance(run, also_read)
        for write in writing:
            write.result()
        problems = []
        if report:
            from postspm.output.report import write_report

            problems = write_report(run, summary, stage, anatomy, progress or (lambda *_: None))
        files = sorted([SUMMARY, *(path.name for path in stage.iterdir())])
        summary |= {"report_problems": problems, "files": files}
        (stage / SUMMARY).write_bytes(to_json(summary))
    return Saved(target, run, summary)


def write_file(path: Path, content: Callable[[], bytes | nib.Nifti1Image]) -> None:
    made = content()
    data = made if isinstance(made, bytes) else made.to_bytes()
    path.write_bytes(compress(data, 1, mtime=0) if path.suffix == ".gz" else data)


def _files(run: Run) -> Iterator[tuple[str, Callable[[], bytes | nib.Nifti1Image]]]:
    yield "analysis.toml", partial(to_toml, run.command, run.settings)
    yield "methods.txt", lambda: paragraphs.text_file(paragraphs.methods_paragraphs(run), paragraphs.references(run))
    yield "results.txt", lambda: paragraphs.text_file(paragraphs.results_paragraphs(run))
    for section in run.overall:
        yield from ((f"{table.name}.tsv", partial(tsv, table)) for table in section.tables)
    for chapter, label in zip(run.chapters, chapter_labels(run), strict=True):
        yield from ((f"contrast-{label}_{name}", content) for name, content in _chapter_files(chapter))


def _chapter_files(chapter: Chapter) -> Iterator[tuple[str, Callable[[], bytes | nib.Nifti1Image]]]:
    voxels = chapter.contrast.voxels
    for section in chapter.sections:
        for name, values in section.maps.items():
            yield f"stat-{name}_statmap.nii.gz", partial(voxels.float_image, values)
        for name, mask in section.masks.items():
            yield f"desc-{name}_mask.nii", partial(voxels.label_image, mask)  # SPM cannot read gzip
        segmentations = [
            (
                classes.name,
                classes.labels,
                [kind.name for kind in classes.classes],
                [kind.color for kind in classes.classes],
            )
            for classes in (*section.class_maps, *filter(None, [section.adjusted]))
        ]
        if section.cluster_labels is not None:
            count = int(section.cluster_labels.max())
            colors = np.resize(_CLUSTER_COLORS, count).tolist()
            segmentations.append(
                ("clusters", section.cluster_labels, [f"cluster {n + 1}" for n in range(count)], colors)
            )
        for name, labels, names, colors in segmentations:
            yield f"desc-{name}_dseg.nii.gz", partial(voxels.label_image, labels)
            legend = Table("", "", {"index": range(1, len(names) + 1), "name": names, "color": colors})
            yield f"desc-{name}_dseg.tsv", partial(tsv, legend)
        yield from ((f"{table.name}.tsv", partial(tsv, table)) for table in section.tables)
