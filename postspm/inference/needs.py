"""What a method can need of a contrast: g, a raw effect, or standard space."""

from collections.abc import Iterable

from postspm.model.contrast import ContrastMap
from postspm.model.errors import unsupported

NATIVE_SPACE = "the map is in native space, where x = 0 need not be the midline (if it is normalised, add --space mni)"


def require(contrast: ContrastMap, needs: Iterable[str]) -> None:
    """Raise the reason for the first need that is not met."""
    for need in needs:
        if need != "mni":
            getattr(contrast, {"g": "scale", "raw": "raw_effect"}[need])
        elif contrast.space == "native":
            raise unsupported(str(contrast.origin), f"{NATIVE_SPACE}.")
