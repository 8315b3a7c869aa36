"""Make a method's public function: it reads the input, parses the options, and returns a `Result`."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import Annotated, Any, cast

from postspm.inference.findings import Findings
from postspm.methods import METHODS
from postspm.model.analysis import Analysis
from postspm.model.contrast import ContrastMap
from postspm.model.errors import NotApplicableError, PostspmError, UnsupportedError
from postspm.model.options import REQUIRED, Option, options_of
from postspm.model.run import Pending, Run, Unavailable
from postspm.output.places import with_default_names
from postspm.readers.load import as_analysis, one_contrast
from postspm.readers.options import INPUTS
from postspm.workflows.arguments import parsed, read_each, read_original
from postspm.workflows.directions import SIGNS, BothDirections, one_direction, side_by_side
from postspm.workflows.result import Result

_OF_THE_ORIGINAL = {
    f"original_{name}": Option(option.metavar, f"--{name.replace('_', '-')} for the original.")
    for name, option in INPUTS.items()
}


def implementation(name: str) -> Callable[..., Findings]:
    method: Callable[..., Findings] = getattr(import_module(f"postspm.methods.{name}"), name)
    return method


@cache
def public(name: str) -> Callable[..., Result]:
    """The method's first parameter says what it takes: a ``contrast``, several ``contrasts``, or an ``original``."""
    method = implementation(name)
    options, takes = options_of(method), next(iter(inspect.signature(method).parameters.values()))

    def call(*sources: Any, **given: Any) -> Result:
        arguments, recorded = parsed(options, given)
        inputs: Any = {key: value for key, value in given.items() if key in INPUTS}
        if takes.name == "contrasts":
            contrasts = read_each(sources[0], inputs)
            if not contrasts and takes.default is REQUIRED:
                raise PostspmError("No input was given. Name the results of each subject or run.")
            if arguments["direction"] == "both":
                raise PostspmError(
                    f"--direction both does not apply to {name}, which picks voxels for one sign. Give that."
                )
            taken: list[Any] = [contrasts]
        elif takes.name == "original":
            new = one_contrast(sources[1], inputs)
            own: Any = {key: given.get(f"original_{key}") for key in INPUTS}
            taken = [read_original(sources[0], own, new), new]
        else:
            taken = [one_contrast(sources[0], inputs, or_f=METHODS[name].takes_f)]
        if arguments.get("direction") == "both" and not taken[-1].df1:
            each = [
                finished(method(*taken, **one_direction(arguments, sign)), name, given | recorded) for sign in SIGNS
            ]
            return BothDirections(side_by_side(each[0].run, each[1].run), *each)
        result = finished(method(*taken, **arguments), name, given | recorded)
        if "{input}" in str(inputs.get("mask")):
            result = replace(result, run=replace(result.run, settings=result.settings | {"mask": str(inputs["mask"])}))
        return result

    positional: dict[str, Any] = {
        "contrasts": {"sources": takes.default},
        "original": dict.fromkeys(("original", "replication"), REQUIRED),
    }
    offered = {key: option for key, option in options.items() if key not in INPUTS}
    offered |= _OF_THE_ORIGINAL if takes.name == "original" else {}
    call.__doc__, returns = method.__doc__, _result_class(method.__annotations__["return"])
    return signed(call, name, positional.get(takes.name, {"source": REQUIRED}), offered, returns)


def signed(
    function: Callable[..., Result], name: str, sources: Mapping[str, Any], options: Mapping[str, Option], returns: type
) -> Callable[..., Result]:
    """``function(*sources, **given)`` under the signature and the docstring that its options imply."""
    parameter = inspect.Parameter
    parameters = [
        *(parameter(key, parameter.POSITIONAL_OR_KEYWORD, default=default) for key, default in sources.items()),
        *(
            parameter(key, parameter.KEYWORD_ONLY, default=one.default, annotation=Annotated[Any, one])
            for key, one in options.items()
        ),
        parameter("inputs", parameter.VAR_KEYWORD),
    ]
    signature = inspect.Signature(parameters, return_annotation=returns)

    def checked(*args: Any, **kwargs: Any) -> Result:
        given = signature.bind(*args, **kwargs).arguments
        if unknown := given.get("inputs", {}).keys() - INPUTS.keys():
            raise TypeError(f"{name}() got an unexpected keyword argument {min(unknown)!r}")
        return function(
            *[given.pop(key, default) for key, default in sources.items()], **given.pop("inputs", {}), **given
        )

    listed = "".join(f"{key}\n    {option.help}\n" for key, option in options.items())
    checked.__doc__ = f"{inspect.getdoc(function)}\n\nParameters\n----------\n{listed}**inputs\n    Those of `load`.\n"
    checked.__name__ = checked.__qualname__ = name
    checked.__module__, checked.__dict__["__signature__"] = "postspm", signature
    return checked


def finished(found: Findings, name: str, given: Mapping[str, Any]) -> Result:
    """With the command and its settings, beneath those that the method itself resolved."""
    run = replace(found.run, command=name.replace("_", "-"), settings={**given, **found.run.settings})
    return _result_class(cast(type, type(found)))(**vars(found) | {"run": with_default_names(run)})


@cache
def _result_class(findings: type) -> type[Result]:
    own = {"__doc__": findings.__doc__, "__module__": findings.__module__}
    return findings if issubclass(findings, Result) else type(findings.__name__, (findings, Result), own)


def for_each(function: Callable[..., Result], *sources: Any, **options: Any) -> Result:
    """Run a method on every contrast of its input, as its command does.

    Each of a replication's contrasts is compared with its namesake in the original, and with nothing else.

    Examples
    --------
    ``postspm.for_each(postspm.equivalence, "results", bound=0.5).save()``
    """
    if not takes_each_contrast(function):
        return function(*sources, **options)
    return Result(pending_method(function, *sources, **options).finished())


def takes_each_contrast(function: Callable[..., Result]) -> bool:
    return function.__name__ in METHODS and "sources" not in inspect.signature(function).parameters


def pending_method(function: Callable[..., Result], *sources: Any, **options: Any) -> Pending:
    inputs: Any = {key: options.pop(key) for key in INPUTS if key in options}
    *original, source = sources
    analysis = as_analysis(source, inputs)
    by_name = bool(original) and len(analysis) > 1 and options.get("original_contrast") is None

    def one(contrast: ContrastMap) -> Run:
        return function(*original, contrast, **options | ({"original_contrast": contrast.name} if by_name else {})).run

    return on_each_contrast(analysis, one, options, takes_f=METHODS[function.__name__].takes_f)


def on_each_contrast(
    analysis: Analysis, method: Callable[[ContrastMap], Run], given: dict[str, Any], *, takes_f: bool
) -> Pending:
    """A contrast that cannot support the method is listed as unavailable; a damaged file stops everything.

    The first that can is analysed now, and the others when they are asked for.
    """
    if not (takes_f and any(entry.read_f for entry in analysis.entries)):
        analysis.require_usable()
    entries, unavailable = iter(analysis.entries), list[Unavailable]()

    def next_run() -> list[Run]:
        for entry in entries:
            try:
                run = method(contrast := _loaded_f(entry.read_f) if takes_f and entry.read_f else entry.load())
            except UnsupportedError as error:  # its traceback would keep the contrast's maps
                unavailable.append(Unavailable(entry.number, entry.name, error.with_traceback(None)))
            else:
                contrast.forget()
                return [run]
        return []

    def parts(ready: list[Run]) -> Iterator[Run]:
        while ready:
            yield ready.pop()  # so that nothing here holds it while the next is analysed
            ready = next_run()

    if not (first := next_run()):
        raise min((item.error for item in unavailable), key=lambda error: isinstance(error, NotApplicableError))
    left = len(analysis.entries) - len(unavailable)
    origins = list(dict.fromkeys([*first[0].origins, *[analysis.origin] * (left > 1)]))
    joined = partial(_joined, analysis, given, unavailable)
    return Pending(first[0].command, origins, left * len(first[0].chapters), parts(first), joined)


def _joined(analysis: Analysis, given: dict[str, Any], unavailable: list[Unavailable], runs: Sequence[Run]) -> Run:
    """A setting that resolves differently from contrast to contrast is recorded as it was ``given``."""
    leading = [run for run in runs if not run.chapters[0].contrast.df1] or runs
    settings = {
        name: value
        if all(_same(run.settings.get(name), value) for run in (runs if name == "threshold" else leading))
        else given.get(name)
        for name, value in leading[0].settings.items()
    }
    settings["contrast"] = analysis.origin.options.get("contrast")
    origins = list(dict.fromkeys(origin for run in runs for origin in run.origins))
    return Run(
        runs[0].command, settings, origins, [chapter for run in runs for chapter in run.chapters], (), unavailable
    )


def _loaded_f(read: Callable[[], ContrastMap]) -> ContrastMap:
    """A damaged F map must not cost the t contrasts beside it."""
    try:
        return read()
    except UnsupportedError:
        raise
    except PostspmError as error:
        raise UnsupportedError(str(error)) from error


def _same(first: Any, second: Any) -> bool:
    return first is second or first == second
