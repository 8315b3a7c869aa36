"""Every option, defined once, so that it is spelled and explained the same in every command.

Defaults live in the library's functions alone; ``default`` here is only what --help shows.
"""

from typing import Any, NamedTuple


class Option(NamedTuple):
    kind: Any
    metavar: str | None
    help: str
    default: str = ""
    flags: tuple[str, ...] = ()


OPTIONS = {
    # Reading
    # A list only so that a second --contrast is noticed.
    "contrast": Option(list[str], "NUMBER|NAME", "Which contrast to analyse; all t contrasts if omitted."),
    "mask": Option(str, "FILE", "Analyse only this image's non-zero voxels."),
    "n": Option(str, "N[,N]", "A bare map's sample size: 25, or 32,35 for two groups."),
    "design": Option(str, "FILE", "A bare map's design matrix: MAT, VEST, CSV, TSV, xlsx or text."),
    "weights": Option(str, "FILE|NUMBERS", 'The contrast for --design, such as "1 -1".'),
    "df": Option(str, "DF", "A bare map's degrees of freedom, if not those of its design."),
    "stat": Option(str, "t|z", "What a bare map holds, if nothing else says so."),
    "variance": Option(str, "FILE", "The variance map of a bare effect map."),
    "se": Option(str, "FILE", "The standard error map of a bare effect map."),
    "level": Option(str, "group|first", "A bare map's level, where its metadata is wrong."),
    "space": Option(str, "mni|native", "The map's space, where the guess from its header is wrong."),
    "contrast_scale": Option(
        str, "auto|as-written", "Whether to rescale a group contrast to a difference of means.", "auto"
    ),
    # Thresholds and intervals
    "threshold": Option(
        str, "RULE", "auto, t:5.9, z:3.1, p:0.001, fdr:0.05, fwe:0.05, cluster:0.001,0.05 or map:FILE.", "auto"
    ),
    "direction": Option(str, "positive|negative", "Which effects to test.", "positive"),
    "min_size": Option(int, "VOXELS", "Drop smaller clusters.", "1"),
    "confidence": Option(str, "LEVEL", "Coverage of the interval: 0.95 or 95%.", "0.9"),
    "correct": Option(str, "none|fdr|bonferroni", "Correct this test for multiple comparisons.", "none"),
    # Tests
    "reference": Option(
        str, "WHICH|G", "The reference effect: median, min, max, a percentile (p75) or a value of g.", "median"
    ),
    "at": Option(str, "X,Y,Z", "Use the cluster at this point, in mm."),
    "roi": Option(str, "FILE", "Take the reference from the significant voxels in this mask."),
    "bound": Option(str, "G|LOW,HIGH", "The smallest effect of interest: 0.3, or -0.2,0.5. Required."),
    "one_sided": Option(bool, None, "Test inferiority only."),
    "criterion": Option(
        str, "NAME", "interval, difference, significance, pooled, telescopes or reference.", "interval"
    ),
    "margin": Option(float, "MM", "Widen the mirror image.", "0"),
    "covariance": Option(
        str, "auto|sandwich|subjects|none", "How limbo estimates the covariance between voxels.", "auto"
    ),
    "subjects": Option(
        list[str], "PATTERN", "Subjects' contrast images or first-level folders, in design order. Repeatable."
    ),
    "subject_contrast": Option(str, "NUMBER|NAME", "The contrast of the --subjects folders that the group model took."),
    "comparison": Option(str, "min|median", "Which significant voxel to compare with.", "min"),
    "effect": Option(str, "E", "The effect of interest: 1.5 (contrast units), 0.5% or g:0.5."),
    "tau": Option(str, "T", "The SD of effects of interest, in the same forms as --effect."),
    "alpha": Option(str, "LEVEL", "ABT's false-positive level: uncorrected, fdr:0.05 or fwe:0.05.", "0.001"),
    "beta": Option(float, "LEVEL", "ABT's false-negative level.", "0.2"),
    "k": Option(float, "RATIO", "The likelihood ratio that counts as strong evidence.", "8"),
    "ratio": Option(str, "mlr|lr", "Which ratio the class map shows.", "mlr"),
    "classes": Option(int, "2|3", "With 3, ratios between 1/k and k are weak evidence.", "2"),
    "model": Option(str, "bayes|mixture", "Empirical Bayes on raw effects, or a mixture for z.", "bayes"),
    "probability": Option(float, "LEVEL", "The posterior probability from which a voxel is active.", "0.95"),
    "size": Option(int, "VOXELS", "Keep this many of the best voxels."),
    "method": Option(str, "nhst|abt|mlr", "How to call a voxel active.", "nhst"),
    "contiguous": Option(bool, None, "Keep only passing voxels that are connected to the peak."),
    "measure": Option(str, "NUMBER|NAME", "An independent contrast to summarise in each region."),
    "measure_from": Option(
        list[str], "PATTERN", "Other results that hold that contrast, one for each input. Repeatable."
    ),
    "reference_map": Option(str, "FILE", "The voxels that should be detected; otherwise the other runs decide."),
    "peak_t": Option(float, "T", "A published peak's t; give its study's --n too."),
    "meta_z": Option(float, "Z", "A meta-analytic Z; give --study-sizes or --studies too."),
    "studies": Option(int, "K", "The number of studies behind --meta-z."),
    "study_sizes": Option(str, "N,N,...", "The sample size of each study behind --meta-z."),
    "summary": Option(str, "WHICH", "mean, median or a percentile (p25) of the voxels in the mask.", "mean"),
    "target": Option(str, "PATH", "The results to be analysed, to express g in their contrast units."),
    "target_contrast": Option(str, "NUMBER|NAME", "Which contrast of --target."),
    # Many inputs
    "manifest": Option(str, "TABLE", "n, group sizes, statistic and contrast for each map: CSV, TSV or xlsx."),
    "write_manifest": Option(str, "[TABLE]", "Analyse nothing; write a manifest to fill in (manifest.tsv if unnamed)."),
    "jobs": Option(int, "N", "Worker processes; one for each core, up to eight, if omitted."),
    "scheduler": Option(str, "ADDRESS", "Run on this Dask scheduler."),
    "api_url": Option(str, "URL", "The NeuroVault server.", "https://neurovault.org/api"),
    "timeout": Option(float, "SECONDS", "How long to wait for the server.", "30"),
    "retries": Option(int, "N", "Further tries after a failure.", "3"),
    # Output
    "output": Option(
        str, "DIR", "The output folder; a new one in the working directory if omitted.", flags=("-o", "--output")
    ),
    "force": Option(bool, None, "Replace what postspm wrote there before."),
    "report": Option(bool, None, "Write report.html and the figures.", "report", ("--report/--no-report",)),
    "atlas": Option(str, "IMAGE", "A label image: names the peaks and adds a table by region."),
    "atlas_labels": Option(str, "TABLE", "Its names, as BIDS TSV, FSL XML or text, if not beside it."),
    "background": Option(str, "IMAGE", "The anatomy to draw on."),
    "config": Option(str, "FILE", "Take settings from an analysis.toml; options given here win."),
    "quiet": Option(bool, None, "Print nothing but errors."),
    "json": Option(bool, None, "Print JSON."),
}

READING = (
    "contrast",
    "mask",
    "n",
    "design",
    "weights",
    "df",
    "stat",
    "variance",
    "se",
    "level",
    "space",
    "contrast_scale",
)
OPTIONS |= {
    f"original_{name}": OPTIONS[name]._replace(
        kind=str, help=f"--{name.replace('_', '-')} for the original.", default=""
    )
    for name in (*READING, "threshold")
}
