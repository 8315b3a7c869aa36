"""Regenerate the tables of docs/validation.md: ``python -m validation``."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from validation import coverage, error_rates, published

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("POSTSPM_TEST_DATA", ROOT.parent / "shared" / "data"))


def table(header: str, rows: Iterable[str]) -> str:
    return "\n".join([f"| {header} |", "|" + "---|" * (header.count("|") + 1), *rows])


def real_data() -> str:
    return table(
        "what | source | theirs | postspm", (check.row() for group in published.GROUPS for check in group(DATA))
    )


def intervals() -> str:
    def cell(outcome: coverage.Outcome) -> str:
        return (
            f"{100 * outcome.coverage:.1f} ± {100 * outcome.coverage_error:.1f} | {outcome.bias:+.3f} ± "
            f"{outcome.bias_error:.3f}"
        )

    models = coverage.EXACT | coverage.FLAME | coverage.APPROXIMATE
    rows = (
        f"| {name} | {n} | {cell(coverage.simulate(model, n))} |"
        for name, model in models.items()
        for n in (10, 30, 100)
    )
    return table("model | n | coverage (%) | bias of g", rows)


def abt() -> str:
    rows = []
    for (alpha, beta), ours in error_rates.abt_layers().items():
        pairs = zip(error_rates.ABT_PUBLISHED[alpha, beta], ours, strict=True)
        rows.append(
            f"| {alpha} | {beta} | " + " | ".join(f"{theirs:,} / {own:,.0f}" for (theirs, _), own in pairs) + " |"
        )
    return table("α | β | active | inactive | practically insignificant | uncertain", rows)


def one_subject() -> str:
    cases = [(scans, rho) for scans in (100, 200, 400) for rho in (0, 0.3, 0.6)]
    rows = ("| {} | {} | {:.1%} | {:.1%} |".format(*case, *error_rates.one_subject_rates(*case)) for case in cases)
    return table("scans | AR(1) | sandwich | plain least squares", rows)


def group() -> str:
    cases = [(subjects, between) for subjects in (10, 20, 50) for between in (0, 2)]
    rows = ("| {} | {} | {:.1%} | {:.1%} |".format(*case, *error_rates.group_rates(*case)) for case in cases)
    return table("subjects | between-subject SD | postspm | Eq. 16 as printed", rows)


def lateralization() -> str:
    rows = []
    for d in (0.8, 1.0, 1.2, 1.6):
        own, fixed = (error_rates.false_lateralization(d, reference) for reference in ("p75", d))
        rates = " | ".join(f"{verdicts.count('lateralized') / len(verdicts):.1%}" for verdicts in (own, fixed))
        rows.append(f"| {d} | {len(own)} | {rates} |")
    return table("true d | clusters | `--reference p75` | `--reference` fixed at the true d", rows)


page = ROOT / "docs" / "validation.md"
text = page.read_text(encoding="utf-8")
for part in (real_data, intervals, abt, one_subject, group, lateralization):
    if part is real_data and not DATA.is_dir():
        print(f"{DATA} is absent, so the table of real data is kept as it is. Set POSTSPM_TEST_DATA to remake it.")
        continue
    print(content := part(), end="\n\n", flush=True)
    text = re.sub(rf"(?s)(<!-- {part.__name__} -->\n).*?(<!-- end -->)", rf"\1\n{content}\n\n\2", text)
page.write_text(text, encoding="utf-8")
