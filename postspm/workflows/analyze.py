"""The main job: every test that an input supports and that needs no value from the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from postspm.inference.cluster_table import cluster_section
from postspm.inference.findings import Result, command
from postspm.inference.thresholds import significance
from postspm.methods.effect_size import effect_size
from postspm.methods.lateralization import lateralization
from postspm.methods.lateralization.published import NATIVE_SPACE
from postspm.methods.limbo import limbo
from postspm.methods.undecidability import undecidability
from postspm.model.contrast import ContrastMap
from postspm.model.errors import UnsupportedError, unsupported
from postspm.model.run import Chapter, Run
from postspm.model.section import Section
from postspm.model.values import Numbers
from postspm.readers.load import Source, as_analysis
from postspm.readers.options import ImageLike, Inputs, PathLike
from postspm.workflows.contrasts import on_each_contrast


@dataclass(frozen=True, eq=False, repr=False)
class Analyzed(Result):
    """Every contrast's findings. ``summary()`` has the numbers, and says which tests were left out and why."""


@command
def analyze(
    source: Source,
    *,
    reference: str | float = "median",
    at: Numbers | None = None,
    roi: ImageLike | None = None,
    covariance: str = "auto",
    subjects: PathLike | Sequence[PathLike] | None = None,
    subject_contrast: int | str | None = None,
    margin: float = 0.0,
    correct: str = "none",
    confidence: float = 0.9,
    threshold: str = "auto",
    direction: str = "positive",
    min_size: int = 1,
    **inputs: Unpack[Inputs],
) -> Analyzed:
    """Effect sizes, clusters, undecidability, lateralization and limbo, for every t contrast.

    ``reference``, ``at`` and ``roi`` go to `undecidability`; ``covariance`` and ``subject_contrast`` to `limbo`;
    ``margin`` to `lateralization`; and ``subjects`` to both of those.
    """
    shared: dict[str, Any] = {
        "confidence": confidence,
        "threshold": threshold,
        "direction": direction,
        "min_size": min_size,
    }

    def sides(contrast: ContrastMap) -> Result:
        if contrast.space == "native":
            raise unsupported(str(contrast.origin), f"{NATIVE_SPACE}.")
        return lateralization(contrast, margin=margin, subjects=subjects, correct=correct, **shared)

    tests: dict[str, Callable[[ContrastMap], Result]] = {
        "effect_size": lambda contrast: effect_size(contrast, **shared),
        "undecidability": lambda contrast: undecidability(
            contrast, reference=reference, at=at, roi=roi, correct=correct, **shared
        ),
        "lateralization": sides,
        "limbo": lambda contrast: limbo(
            contrast,
            covariance=covariance,
            subjects=subjects,
            subject_contrast=subject_contrast,
            correct=correct,
            **shared,
        ),
    }

    def run_all(contrast: ContrastMap) -> Run:
        if contrast.design.needs_n:
            raise unsupported(str(contrast.origin), contrast.design.no_scale)
        found = significance(contrast, threshold, direction, min_size)
        sections: dict[str, Section] = {}
        left_out, settings = {}, {"path": contrast.origin.path, **contrast.origin.options, **found.settings}
        for name, test in tests.items():
            try:
                result = test(contrast)
            except UnsupportedError as error:
                left_out[name] = str(error).removeprefix(f"{contrast.origin}: ")
            else:
                sections |= {section.key: section for section in result._run.sections}
                settings |= {key: result.settings[key] for key in ("covariance", "subjects") if key in result.settings}
        chapter = Chapter(contrast, list(sections.values()) or [cluster_section(found, confidence)], left_out)
        return Run("", {"covariance": covariance, **settings}, [contrast.origin], [chapter])

    given = {"threshold": threshold, "covariance": covariance, "subjects": subjects}
    return Analyzed(on_each_contrast(as_analysis(source, inputs), run_all, given))
