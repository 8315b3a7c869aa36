"""One module or package for each question. To add one, write its function and list it here."""

from typing import NamedTuple


class Listing(NamedTuple):
    """``needs`` is what `info` checks a contrast for. A method joins `analyze` with the options in ``in_analyze``."""

    question: str
    needs: tuple[str, ...] = ()
    in_analyze: tuple[str, ...] | None = None
    takes_f: bool = False


METHODS = {
    "effect_size": Listing("How large is the effect? Hedges' g and its interval.", ("g",), (), takes_f=True),
    "regions": Listing("How large is the effect in a mask, a sphere or an atlas' regions?", ("g",)),
    "undecidability": Listing("Where is a non-significant effect really smaller?", ("g",), ("reference", "at", "roi")),
    "equivalence": Listing("Where is the effect too small to matter?", ("g",)),
    "confidence_sets": Listing("Where is the effect above a bound, for all voxels at once?", ("g",)),
    "replication": Listing("Did the original's effect replicate?", ("mni", "g")),
    "lateralization": Listing("Is a cluster stronger than its mirror image?", ("sides", "g"), ("margin", "subjects")),
    "limbo": Listing(
        "Which voxels are neither active nor less active?", ("raw",), ("covariance", "subjects", "subject_contrast")
    ),
    "abt": Listing("Which voxels are active to a relevant degree?", ("raw",)),
    "likelihood": Listing("How strongly do the data favour a relevant effect?", ("raw",)),
    "relevant_effect": Listing("Choose an effect of interest, without circularity."),
    "froi": Listing("Define a functional region in each subject."),
    "consistency": Listing("How well does each method agree over runs?"),
    "posterior": Listing("Posterior probability of activation.", ("raw",)),
    "amplitude": Listing("Keep the largest raw effects.", ("raw",)),
}
