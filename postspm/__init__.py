"""What a thresholded brain map leaves open, answered from finished SPM and FSL results.

Each command is a function of the same name; docs/api.md describes them. They are imported on first use, so that
``postspm --help`` does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from postspm import stats
    from postspm.methods.abt import abt
    from postspm.methods.amplitude import amplitude
    from postspm.methods.confidence_sets import confidence_sets
    from postspm.methods.consistency import consistency
    from postspm.methods.effect_size import effect_size
    from postspm.methods.equivalence import equivalence
    from postspm.methods.froi import froi
    from postspm.methods.lateralization import lateralization
    from postspm.methods.likelihood import likelihood
    from postspm.methods.limbo import limbo
    from postspm.methods.posterior import posterior
    from postspm.methods.relevant_effect import relevant_effect
    from postspm.methods.replication import replication
    from postspm.methods.undecidability import undecidability
    from postspm.model.errors import PostspmError
    from postspm.readers.load import load
    from postspm.workflows.analyze import analyze
    from postspm.workflows.batch import batch
    from postspm.workflows.fetch import fetch
    from postspm.workflows.info import info

__version__ = "0.2.0"
__all__ = [
    "PostspmError",
    "abt",
    "amplitude",
    "analyze",
    "batch",
    "confidence_sets",
    "consistency",
    "effect_size",
    "equivalence",
    "fetch",
    "froi",
    "info",
    "lateralization",
    "likelihood",
    "limbo",
    "load",
    "posterior",
    "relevant_effect",
    "replication",
    "stats",
    "undecidability",
]

# Any other name is a method, in the module of that name.
_MODULES = {"PostspmError": "model.errors", "load": "readers.load"}
_MODULES |= {name: f"workflows.{name}" for name in ("analyze", "batch", "fetch", "info")}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'postspm' has no attribute {name!r}")
        if name == "stats":
            return import_module("postspm.stats")
        return getattr(import_module(f"postspm.{_MODULES.get(name, f'methods.{name}')}"), name)

    def __dir__() -> list[str]:
        return __all__
