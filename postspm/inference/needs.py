"""What a method can need of a contrast: g, a raw effect, standard space, both sides, or coordinates."""

from collections.abc import Iterable

from postspm.model.contrast import ContrastMap
from postspm.model.errors import unsupported

NATIVE_SPACE = "the map is in native space, where x = 0 need not be the midline (if it is normalised, add --space mni)"
_NO_COORDINATES = (
    "--at and --margin are in mm, and this map has no coordinates. Give a midthickness mesh with --surface or, for "
    "parcels, a region with --roi."
)


def require(contrast: ContrastMap, needs: Iterable[str]) -> None:
    """Raise the reason for the first need that is not met."""
    for need in needs:
        if need in ("g", "raw"):
            getattr(contrast, {"g": "scale", "raw": "raw_effect"}[need])
        elif need == "coordinates" and not contrast.geometry.has_coordinates:
            raise unsupported(str(contrast.origin), _NO_COORDINATES)
        elif need in ("mni", "sides") and (reason := why_no_sides(contrast) if need == "sides" else _native(contrast)):
            raise unsupported(str(contrast.origin), f"{reason}.")


def why_no_sides(contrast: ContrastMap) -> str:
    return _native(contrast) or (contrast.geometry.reflection.why_not if contrast.geometry.dimensions == 2 else "")


def _native(contrast: ContrastMap) -> str:
    return NATIVE_SPACE if contrast.space == "native" else ""
