"""The main job: every test that an input supports and that needs no value from the user."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

from postspm.inference.cluster_section import cluster_section
from postspm.inference.f_effects import f_sections
from postspm.inference.findings import run_of
from postspm.inference.needs import require
from postspm.inference.thresholds import significance
from postspm.methods import METHODS
from postspm.model.contrast import ContrastMap
from postspm.model.errors import UnsupportedError, unsupported
from postspm.model.options import REQUIRED, options_of
from postspm.model.run import Chapter, Pending, Run
from postspm.model.section import Section
from postspm.readers.load import Source, as_analysis
from postspm.readers.options import Inputs
from postspm.workflows.arguments import parsed
from postspm.workflows.calls import finished, implementation, on_each_contrast, signed
from postspm.workflows.directions import in_each_direction
from postspm.workflows.result import Result

_NO_DIRECTION = "an F contrast has no direction, so they do not apply."
_SHARED = ("correct", "confidence", "threshold", "direction", "min_size")
_TESTS = {name: (*listing.in_analyze, *_SHARED) for name, listing in METHODS.items() if listing.in_analyze is not None}
OPTIONS = {
    key: option
    for name, keys in _TESTS.items()
    for key, option in options_of(implementation(name)).items()
    if key in keys
}


def _analyze(source: Source, **given: Any) -> Result:
    """Effect sizes, clusters, undecidability, lateralization and limbo, for every t contrast.

    ``summary()`` says which tests were left out, and why. ``reference`` and ``at`` concern undecidability alone.
    """
    return Result(pending_analysis(source, **given).finished())


def pending_analysis(source: Source, **given: Any) -> Pending:
    arguments, recorded = parsed(OPTIONS, given)
    inputs = cast(Inputs, {key: value for key, value in given.items() if key not in OPTIONS})

    def one(contrast: ContrastMap) -> Run:
        run = (
            _f_tests(contrast, arguments)
            if contrast.df1
            else in_each_direction(arguments, partial(_all_tests, contrast))
        )
        return finished(Result(run), "analyze", recorded).run

    return on_each_contrast(as_analysis(source, inputs), one, recorded, takes_f=True)


analyze: Callable[..., Result] = signed(_analyze, "analyze", {"source": REQUIRED}, OPTIONS, Result)


def _f_tests(contrast: ContrastMap, given: dict[str, Any]) -> Run:
    found = significance(contrast, given["threshold"], "positive", given["min_size"])
    left_out = {name: _NO_DIRECTION for name in _TESTS if not METHODS[name].takes_f}
    run = run_of(contrast, f_sections(found, given["confidence"]), found.settings)
    return replace(run, chapters=[replace(run.chapters[0], left_out=left_out)])


def _all_tests(contrast: ContrastMap, given: dict[str, Any]) -> Run:
    if contrast.design.needs_n:
        raise unsupported(str(contrast.origin), contrast.design.no_scale)
    found = significance(contrast, given["threshold"], given["direction"], given["min_size"])
    sections: dict[str, Section] = {}
    left_out, settings = {}, {"covariance": given["covariance"]}
    for name, keys in _TESTS.items():
        options = options_of(method := implementation(name))
        arguments = parsed(options, {"direction": given["direction"]})[0] | {
            key: given[key] for key in options if key in keys
        }
        try:
            require(
                contrast, [need for need in METHODS[name].needs if need == "sides"]
            )  # it would say only "untestable"
            run = method(contrast, **arguments).run
        except UnsupportedError as error:
            left_out[name] = str(error).removeprefix(f"{contrast.origin}: ")
        else:
            sections |= {section.key: section for section in run.sections}
            settings |= run.settings
    chapter = Chapter(contrast, list(sections.values()) or [cluster_section(found, given["confidence"])], left_out)
    settings |= {"path": contrast.origin.path, **contrast.origin.options, **found.settings}
    return Run("", settings, [contrast.origin], [chapter])
