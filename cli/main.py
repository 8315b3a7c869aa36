"""Parse the command line. Nothing heavy is imported until a command runs."""

import atexit
import gc
import inspect
import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from postspm import __version__

from .commands import COMMANDS, command_of

_ARGUMENTS: dict[str, tuple[Any, str, str]] = {
    "path": (str, "PATH", "An SPM or FEAT folder, a NIDM pack, or a t or z map."),
    "original": (str, "ORIGINAL", "The original study's results; PATH is the replication's."),
    "paths": (list[str], "PATH...", "Folders, files or patterns."),
    "what": (str, "WHAT", "collection:ID, image:ID or a NeuroVault address."),
    "host": (str, "HOST", "spm or fsleyes."),
    "folder": (str, "FOLDER", "SPM's folder, which holds spm.m. For FSLeyes, only if not its usual plugin folder."),
}


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        # The matrices here are small, so a pool of BLAS threads only costs time to start and to keep spinning.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.set_threshold(100_000)  # by default the collector takes a fifth of the time that imports need
        atexit.register(gc.freeze)  # and as long again to inspect, at exit, objects that are about to vanish
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
        for stream in (sys.stdout, sys.stderr):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    words = _with_default_manifest(list(sys.argv[1:] if arguments is None else arguments))
    build_app(words[:1])(words, prog_name="postspm")


def build_app(detailed: Sequence[str]) -> typer.Typer:
    """Only the ``detailed`` commands get their options: building all of them would triple the time to start."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )

    @app.callback()
    def postspm(
        version: Annotated[
            bool, typer.Option("--version", is_eager=True, callback=_version, help="Print the version.")
        ] = False,
    ) -> None:
        """What a thresholded brain map leaves open, answered from finished SPM and FSL results."""

    for name, text in COMMANDS.items():
        app.command(name, help=text, short_help=text)(_callback(name) if name in detailed else lambda: None)
    return app


def _version(asked: bool) -> None:
    if asked:
        print(f"postspm {__version__}")
        raise typer.Exit


def _with_default_manifest(words: list[str]) -> list[str]:
    """Let --write-manifest stand alone, which Typer's options cannot."""
    if "--write-manifest" in words:
        at = words.index("--write-manifest") + 1
        if not (at < len(words) and words[at].casefold().endswith((".tsv", ".csv", ".xlsx", ".txt"))):
            words.insert(at, "manifest.tsv")
    return words


def _callback(name: str) -> Callable[..., None]:
    def callback(**values: Any) -> None:
        from .run import run

        raise typer.Exit(run(name, {key: value for key, value in values.items() if value not in (None, [], ())}))

    command, annotations = command_of(name), dict[str, Any]()
    for argument in command.arguments:
        kind, metavar, text = _ARGUMENTS[argument]
        annotations[argument] = Annotated[kind | None, typer.Argument(metavar=metavar, help=text, show_default=False)]
    for key, option in command.options.items():
        flag, default = "--" + key.replace("_", "-"), option.default
        flags = ("-o", flag) if key == "output" else (f"{flag}/--no-{flag[2:]}",) if default is True else (flag,)
        # A second --contrast is taken only so that it can be refused.
        kind = bool if option.metavar is None else list[str] if option.repeatable or key == "contrast" else str
        text = option.help + " Repeatable." * option.repeatable + " Required." * (key in command.required)
        if not (default is None or isinstance(default, bool) or key in command.required):
            text += f"  [default: {default:g}]" if isinstance(default, float) else f"  [default: {default}]"
        annotations[key] = Annotated[
            kind | None, typer.Option(*flags, metavar=option.metavar, help=text, show_default=False)
        ]
    parameters = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=value)
        for key, value in annotations.items()
    ]
    callback.__dict__["__signature__"] = inspect.Signature(parameters)
    callback.__annotations__ = annotations
    return callback
