"""The report: against the numbers alone, against nilearn, and for sixty contrasts."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import DATA, POSTSPM, Command, Figure, processes, two_mm_brain
from example_results.layouts import write_spm
from example_results.make import blob

_NILEARN = """
import sys, matplotlib
matplotlib.use("agg")
from nilearn import glm, image, plotting, reporting
t, folder = image.load_img(sys.argv[1]), sys.argv[2]
shown, height = glm.threshold_stats_img(t, alpha=0.05, height_control="fdr", two_sided=False)
plotting.plot_stat_map(shown, threshold=height, display_mode="z", cut_coords=5, output_file=f"{folder}/slices.png")
plotting.plot_glass_brain(shown, threshold=height, output_file=f"{folder}/glass.png")
plotting.view_img(shown, threshold=height).save_as_html(f"{folder}/viewer.html")
reporting.get_clusters_table(t, height).to_csv(f"{folder}/clusters.tsv", sep="\\t")
"""


def measure(folder: Path) -> Iterator[Figure]:
    def analyze(source: Path, *options: str) -> Command:
        return (*POSTSPM, "analyze", source, *options, "--force", "-o", folder / "out")

    real = DATA / "gerchen2021" / "Figure_5"
    source = real if real.exists() else Path(__file__).parents[1] / "example_results" / "spm_group"
    t_map = min(path for path in source.glob("spmT_*") if path.suffix != ".hdr")
    script = (sys.executable, "-W", "ignore", "-c", _NILEARN, t_map, folder)
    bare, whole, theirs = processes(analyze(source, "--no-report"), analyze(source), script, repeats=5)
    detail = f"{whole.seconds:.2f} s against {bare.seconds:.2f} s, on {source.name}"
    yield Figure("`analyze` with its report, against `--no-report`", whole.seconds / bare.seconds, "×", 3, detail)
    detail = f"{whole.seconds:.2f} s against {theirs.seconds:.2f} s"
    yield Figure("The same, against the nilearn script", theirs.seconds / whole.seconds, "× as fast", 2, detail, True)

    study = sixty_contrasts(folder / "study")
    _, one = _watched(analyze(study, "--contrast", "2"))  # the first in which every test has work to do
    seconds, sixty = _watched(analyze(study))
    detail = f"{sixty:.0f} MB against {one:.0f} MB"
    yield Figure("60 contrasts: peak memory of all processes, against one contrast", sixty / one, "×", 1.5, detail)
    pages = [path.stat().st_size / 1e6 for path in (folder / "out").glob("contrast-*_report.html")]
    detail = f"a contrast's page is at most {max(pages):.1f} MB; the run took {seconds:.0f} s"
    yield Figure("60 contrasts: `report.html`", (folder / "out" / "report.html").stat().st_size / 1e6, "MB", 10, detail)


def sixty_contrasts(folder: Path) -> Path:
    """A simulated 2 mm SPM model of 12 groups of 8, each with an effect of its own, compared in pairs."""
    brain, rng = two_mm_brain(), np.random.default_rng(0)
    effects = np.array([2.5 * blob(brain.mm, centre, 14) for centre in rng.uniform(-45, 45, (12, 3))])
    groups = np.eye(12)
    matrix = np.repeat(groups, 8, axis=0)
    pairs = [(first, (first + step) % 12) for step in range(1, 6) for first in range(12)]
    contrasts = {f"group {a + 1} > group {b + 1}": (groups[a] - groups[b]).tolist() for a, b in pairs}
    write_spm(folder, brain, matrix @ effects + brain.noise(rng, len(matrix)), matrix, contrasts, design_name="ANOVA")
    return folder


def _watched(command: Command) -> tuple[float, float]:
    """Seconds, and the peak MB of a process with its children. What they share is counted once."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [one.memory_full_info() for one in (process, *process.children(recursive=True))]
            # The first process counts in full, or its size would depend on what else has the same libraries open.
            peak = max(peak, sizes[0].rss + sum(size.uss for size in sizes[1:]))
        time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 2**20
