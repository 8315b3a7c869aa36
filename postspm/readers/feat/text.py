"""FEAT's small text files: design.fsf, stats/smoothness and the files that hold one number."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from postspm.model.errors import bad_input
from postspm.stats.random_field import ZField

_SETTING = re.compile(r"^[ \t]*set[ \t]+(fmri|feat_files)\(([^)\n]*)\)[ \t]+(.*)$", re.MULTILINE | re.IGNORECASE)


@dataclass(frozen=True)
class Setup:
    """The settings in a design.fsf. The file is Tcl; it is parsed, never run."""

    where: Path
    settings: dict[str, str]
    inputs: list[str]

    def number(self, key: str, default: float = 0.0) -> float:
        return parse_number(self.where, self.settings[key], key) if self.settings.get(key) else default


def parse_fsf(where: Path, text: str) -> Setup:
    found = [
        (array.casefold(), key.casefold(), value.strip().strip('"')) for array, key, value in _SETTING.findall(text)
    ]
    settings = {key: value for array, key, value in found if array == "fmri"}
    return Setup(where, settings, [value for array, _, value in found if array == "feat_files"])


def parse_smoothness(where: Path, text: str, voxels: int | None = None) -> ZField:
    """Verbose files repeat their keys; the last line with just a key and a value counts."""
    pairs = {words[0].upper(): words[1] for words in map(str.split, text.split("\n")) if len(words) == 2}
    dlh, per_resel, volume = (parse_number(where, pairs.get(key, ""), key) for key in ("DLH", "RESELS", "VOLUME"))
    if min(dlh, per_resel) < 1e-12 or volume < 1:
        raise bad_input(where, "DLH, RESELS and VOLUME must be positive. Run FSL's smoothest again.")
    return ZField(dlh, per_resel, voxels or int(volume))


def parse_number(where: Path, text: str, what: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise bad_input(
            where, f'{what} should be a number, not "{text.strip()[:40]}". Restore the file that FEAT wrote.'
        )
    return value
