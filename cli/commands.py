"""The commands. Each runs the function of the same name in `postspm`, and takes its options from that."""

import inspect
from functools import cache
from typing import NamedTuple

import postspm
from postspm.methods import METHODS
from postspm.model.options import REQUIRED, Option, options_of

COMMANDS = {
    "analyze": "Effect sizes, clusters and every test that fits: start here.",
    "info": "What is there, and which tests can run.",
    **{name.replace("_", "-"): listing.question for name, listing in METHODS.items()},
    "batch": "Analyze everything under folders, patterns and zips.",
    "fetch": "Download a NeuroVault collection or image.",
    "install-plugin": "Add postspm to SPM's toolboxes or FSLeyes' tools.",
}
RUNNING = ("output", "force", "config", "quiet")  # these are no settings, so a config file can't hold them
_ARGUMENTS = {"source": "path", "replication": "path", "sources": "paths", "roots": "paths"}
_OUTPUT = {"output": Option("DIR", "The output folder; a new one in the working directory if omitted.")}
_CONFIG = {"config": Option("FILE", "Take settings from an analysis.toml; options given here win.")}
_QUIET = {"quiet": Option(None, "Print nothing but errors.")}


class Command(NamedTuple):
    arguments: dict[str, bool]  # whether each must be given
    options: dict[str, Option]

    @property
    def required(self) -> list[str]:
        return [name for name, option in self.options.items() if option.default is REQUIRED]


@cache
def command_of(name: str) -> Command:
    from postspm.readers.options import INPUTS
    from postspm.workflows.result import SAVING

    function = getattr(postspm, name.replace("-", "_"))
    parameters, own = inspect.signature(function).parameters.values(), options_of(function)
    positional = [one for one in parameters if one.kind is one.POSITIONAL_OR_KEYWORD]
    arguments = {_ARGUMENTS.get(one.name, one.name): one.default is one.empty for one in positional}
    if name == "info":
        return Command(arguments, INPUTS | {"json": Option(None, "Print JSON.")})
    if name in ("fetch", "install-plugin"):
        return Command(arguments, own | _QUIET)
    shared = (options_of(postspm.analyze) if name == "batch" else {}) | INPUTS | _OUTPUT | SAVING | _CONFIG | _QUIET
    return Command(arguments, own | {key: option for key, option in shared.items() if key not in own})
