"""AFNI's attributes, from a .HEAD file or from the XML in a NIfTI extension."""

import html
import re

_SYMBOLS = {"Ttest": 3, "Ftest": 4, "Zscore": 5}


def attribute(text: str, name: str) -> str:
    if in_xml := re.search(rf'atr_name="{name}"[^>]*>([^<]*)<', text):
        strings = re.findall(r'"([^"]*)"', in_xml[1])
        return html.unescape("".join(strings)) if strings else in_xml[1]
    in_head = re.search(rf"name\s*=\s*{name}\s+count\s*=\s*\d+\s+'?(.*?)(?=\ntype\s*=|\Z)", text, re.DOTALL)
    return in_head[1].strip().rstrip("~") if in_head else ""


def marked_statistics(text: str) -> dict[int, tuple[int, float | None]]:
    """Sub-brick index -> (NIfTI intent code, df)."""
    found: dict[int, tuple[int, float | None]] = {}
    for index, symbol in enumerate(attribute(text, "BRICK_STATSYM").split(";")):
        if match := re.fullmatch(r"(\w+)\((\d+(?:\.\d*)?)?.*\)", symbol.strip()):
            found[index] = _SYMBOLS.get(match[1], 0), float(match[2]) if match[2] else None
    numbers = [] if found else list(map(float, re.findall(r"\d+(?:\.\d*)?", attribute(text, "BRICK_STATAUX"))))
    while len(numbers) >= 3:  # repeats of index, code, count and that many parameters
        index, code, count = map(int, numbers[:3])
        found[index] = code, numbers[3] if count and len(numbers) > 3 else None
        numbers = numbers[3 + count :]
    return found
