"""Run something on every contrast of an analysis, and gather the outcomes into one run."""

from collections.abc import Callable
from typing import Any

from postspm.inference.findings import Result
from postspm.model.analysis import Analysis
from postspm.model.contrast import ContrastMap
from postspm.model.errors import NotApplicableError, UnsupportedError
from postspm.model.run import Run, Unavailable


def on_each_contrast(analysis: Analysis, method: Callable[[ContrastMap], Result | Run], given: dict[str, Any]) -> Run:
    """A contrast that cannot support the method is listed as unavailable; a damaged file stops everything.

    A setting that resolves differently from contrast to contrast is recorded as it was ``given``.
    """
    analysis.require_usable()
    runs, unavailable = [], []
    for entry in analysis.entries:
        try:
            outcome = method(contrast := entry.load())
        except UnsupportedError as error:
            unavailable.append(Unavailable(entry.number, entry.name, error))
        else:
            contrast.forget()
            runs.append(outcome if isinstance(outcome, Run) else outcome._run)
    if not runs:
        raise min((item.error for item in unavailable), key=lambda error: isinstance(error, NotApplicableError))
    settings = {
        name: value if all(_same(run.settings.get(name), value) for run in runs) else given.get(name)
        for name, value in runs[0].settings.items()
    }
    settings["contrast"] = analysis.origin.options.get("contrast")
    origins = list(dict.fromkeys(origin for run in runs for origin in run.origins))
    return Run(
        runs[0].command, settings, origins, [chapter for run in runs for chapter in run.chapters], (), unavailable
    )


def _same(first: Any, second: Any) -> bool:
    return first is second or first == second
