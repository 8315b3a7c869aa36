"""index.html: a batch's results at a glance."""

from postspm.output.pages import render
from postspm.workflows.batch.task import Rows

_ROUTINE_NOTES = ("correction", "design_found", "displaced_effect")


def index_page(headline: str, rows: Rows, with_reports: bool) -> str:
    def having(status: str) -> Rows:
        return [row for row in rows if row["status"] == status]

    analysed = [
        row | {"notes": ", ".join(code for code in row["notes"].split(", ") if code not in _ROUTINE_NOTES)}
        for row in having("ok")
    ]
    titles = {
        "group": "Group maps",
        "first": "Single subjects (g is not comparable with a group's)",
        "fixed": "Fixed effects (no g)",
    }
    return render(
        "index.html",
        headline=headline,
        groups={title: [row for row in analysed if row["level"] == level] for level, title in titles.items()},
        problems={"Failed": having("failed"), "Skipped": having("skipped")},
        axis_of=_axis,
        with_reports=with_reports,
    )


def _axis(rows: Rows) -> tuple[float, float]:
    limits = [
        row[name] for row in rows for name in ("peak_g_adjusted_low", "peak_g_adjusted_high") if row[name] is not None
    ]
    return min([0.0, *limits]), max([1.0, *limits])
