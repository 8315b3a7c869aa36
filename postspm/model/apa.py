"""Numbers in APA style: a true minus sign, and no leading zero where a value cannot pass 1."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from postspm.model.wording import percent, point


def number(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−")


def share(value: float) -> str:
    return number(value).replace("0.", ".", 1) if abs(value) < 0.995 else number(value)


def interval(confidence: float, low: float, high: float, style: Callable[[float], str] = number) -> str:
    return f"{percent(confidence)} CI [{style(low)}, {style(high)}]"


def coordinates(mm: Iterable[float]) -> str:
    return f"({point(mm).replace('-', '−')}) mm"


def p_value(p: float) -> str:
    return "p < .001" if p < 0.001 else "p > .999" if p > 0.999 else f"p = {p:.3f}".replace("0.", ".")


def peak_p(row: Mapping[str, Any]) -> str:
    """From a row of the cluster table."""
    return (
        f"FWE-corrected {p_value(row['peak_p_fwe'])}"
        if "peak_p_fwe" in row
        else f"uncorrected {p_value(row['peak_p'])}"
    )


def restyled(text: str) -> str:
    """A sentence that was worded for the screen."""
    text = re.sub(r"(?<![\w.])([pqαβ] [<>=] )0\.", r"\1.", text)
    return re.sub(r"(?<=[\s(\[])-(?=\d)", "−", text).replace("can't", "cannot")
