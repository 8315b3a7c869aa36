"""The commands, and the options of each. A command runs the function of the same name in `postspm`."""

from collections.abc import Mapping
from typing import NamedTuple

from .options import OPTIONS, READING, Option

SAVING = ("report", "atlas", "atlas_labels", "background")
RUNNING = ("output", "force", "config", "quiet")
_THRESHOLD = ("threshold", "direction", "min_size")
_INTERVAL = ("correct", "confidence", *_THRESHOLD)
_RELEVANCE = ("effect", "tau", "alpha", "beta", "k")
_ANALYZE = ("reference", "at", "roi", "covariance", "subjects", "subject_contrast", "margin", *_INTERVAL)
_COMMON = (*READING, *SAVING, *RUNNING)


class Command(NamedTuple):
    help: str
    options: tuple[str, ...]
    arguments: tuple[str, ...] = ("path",)
    required: tuple[str, ...] = ()
    changed: Mapping[str, Option] = {}

    def option(self, name: str) -> Option:
        return self.changed.get(name, OPTIONS[name])


COMMANDS = {
    "analyze": Command("Effect sizes, clusters and every test that fits: start here.", (*_ANALYZE, *_COMMON)),
    "info": Command("What is there, and which tests can run.", (*READING, "json")),
    "effect-size": Command(
        "How large is the effect? Hedges' g and its interval.", ("confidence", *_THRESHOLD, *_COMMON)
    ),
    "undecidability": Command(
        "Where is a non-significant effect really smaller?", ("reference", "at", "roi", *_INTERVAL, *_COMMON)
    ),
    "equivalence": Command(
        "Where is the effect too small to matter?", ("bound", "one_sided", *_INTERVAL, *_COMMON), required=("bound",)
    ),
    "confidence-sets": Command(
        "Where is the effect above a bound, for all voxels at once?",
        ("bound", "confidence", "direction", *_COMMON),
        required=("bound",),
        changed={
            "bound": Option(str, "G", "The g to compare with. Required."),
            "confidence": OPTIONS["confidence"]._replace(default="0.95"),
        },
    ),
    "replication": Command(
        "Did the original's effect replicate?",
        ("criterion", "reference", *_INTERVAL, *_COMMON, *(name for name in OPTIONS if name.startswith("original_"))),
        ("original", "path"),
        changed={"reference": Option(float, "G", "A fixed g, for --criterion reference.")},
    ),
    "lateralization": Command(
        "Is a cluster stronger than its mirror image?",
        ("at", "reference", "margin", "subjects", *_INTERVAL, *_COMMON),
        changed={"reference": OPTIONS["reference"]._replace(default="p75")},
    ),
    "limbo": Command(
        "Which voxels are neither active nor less active?",
        ("covariance", "subjects", "subject_contrast", "comparison", "alpha", *_INTERVAL, *_COMMON),
        changed={"alpha": Option(float, "LEVEL", "Level of the one-sided test.", "0.05")},
    ),
    "abt": Command(
        "Which voxels are active to a relevant degree?",
        ("effect", "tau", "alpha", "beta", "direction", *_COMMON),
        required=("effect", "tau"),
    ),
    "likelihood": Command(
        "How strongly do the data favour a relevant effect?",
        ("effect", "k", "ratio", "classes", "direction", *_COMMON),
        required=("effect",),
    ),
    "relevant-effect": Command(
        "Choose an effect of interest, without circularity.",
        ("peak_t", "meta_z", "studies", "study_sizes", "summary", "target", "target_contrast", "direction", *_COMMON),
        ("paths",),
    ),
    "froi": Command(
        "Define a functional region in each subject.",
        ("method", "size", "contiguous", "measure", "measure_from", *_RELEVANCE, *_THRESHOLD, *_COMMON),
        ("paths",),
    ),
    "consistency": Command(
        "How well does each method agree over runs?", ("reference_map", *_RELEVANCE, *_THRESHOLD, *_COMMON), ("paths",)
    ),
    "posterior": Command(
        "Posterior probability of activation.", ("model", "effect", "probability", "direction", *_COMMON)
    ),
    "amplitude": Command("Keep the largest raw effects.", ("size", *_THRESHOLD, *_COMMON)),
    "batch": Command(
        "Analyze everything under folders, patterns and zips.",
        ("manifest", "write_manifest", "jobs", "scheduler", *_ANALYZE, *_COMMON),
        ("paths",),
        changed={
            "output": OPTIONS["output"]._replace(
                help="The output folder; an earlier batch there is resumed.", default="postspm-batch"
            ),
            "force": OPTIONS["force"]._replace(help="Redo inputs that have not changed."),
        },
    ),
    "fetch": Command(
        "Download a NeuroVault collection or image.",
        ("output", "api_url", "timeout", "retries", "force", "quiet"),
        ("what",),
        changed={
            "output": OPTIONS["output"]._replace(help="The download cache.", default="neurovault"),
            "force": OPTIONS["force"]._replace(help="Download files that are already there."),
        },
    ),
}
