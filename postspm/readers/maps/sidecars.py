"""The JSON file beside a loose map: a BIDS sidecar or a NeuroVault record."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from postspm.files.access import image_stem, read_text
from postspm.model.errors import PostspmError, bad_input


def sidecar_of(path: Path) -> Path | None:
    stem = image_stem(path.name)
    names = (f"{stem.removesuffix('_resampled')}_metadata.json", f"{stem}.json", f"{path.name}.json")
    return next((path.parent / name for name in names if (path.parent / name).is_file()), None)


def read_metadata(sidecar: Path) -> dict[str, Any]:
    try:
        metadata = json.loads(text := read_text(sidecar))
    except PostspmError:
        raise
    except (ValueError, RecursionError) as error:
        raise bad_input(sidecar, f"it is not valid JSON ({error}). Correct it, or download it again.") from error
    if not isinstance(metadata, dict):
        raise bad_input(sidecar, f"it should hold a JSON object, not {text[:20]!r}. Correct it, or remove it.")
    return metadata


def uploaded_name(metadata: dict[str, Any]) -> str:
    """The name that a NeuroVault map had before a cache renamed it to image_123."""
    return unquote(str(metadata.get("file") or "")).rsplit("/", 1)[-1]
