"""What a thresholded brain map leaves open, answered from finished SPM and FSL results.

Each command is a function of the same name; docs/api.md describes them. They are imported on first use, so that
``postspm --help`` does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from postspm import version
from postspm.methods import METHODS

if TYPE_CHECKING:
    from postspm import stats as stats
    from postspm.model.errors import PostspmError as PostspmError
    from postspm.readers.load import load as load
    from postspm.workflows.analyze import analyze as analyze
    from postspm.workflows.batch import batch as batch
    from postspm.workflows.calls import for_each as for_each
    from postspm.workflows.info import info as info
    from postspm.workflows.install_plugin import install_plugin as install_plugin
    from postspm.workflows.neurovault.fetch import fetch as fetch

__version__ = version.__version__

_MODULES = {"PostspmError": "model.errors", "load": "readers.load", "for_each": "workflows.calls"}
_MODULES |= {name: f"workflows.{name}" for name in ("analyze", "batch", "info", "install_plugin")} | {
    "fetch": "workflows.neurovault.fetch"
}
__all__ = sorted([*_MODULES, *METHODS, "stats"])


def __getattr__(name: str) -> Any:
    if name in METHODS:
        return import_module("postspm.workflows.calls").public(name)
    if name in _MODULES:
        return getattr(import_module(f"postspm.{_MODULES[name]}"), name)
    if name == "stats":
        return import_module("postspm.stats")
    raise AttributeError(f"module 'postspm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
