"""Published values, and SPM's and FSL's own output, beside postspm's. The tests assert each of these too."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import stats

import postspm
from postspm.readers.feat.folder import FeatFolder
from postspm.readers.spm.data import field, read_fields
from postspm.stats import noncentrality_interval
from postspm.stats.arrays import Array
from postspm.stats.random_field import TField


@dataclass(frozen=True)
class Check:
    """``tolerance`` follows from the digits that the source gives. A largest difference is expected to be 0."""

    what: str
    source: str
    expected: float | str
    ours: float | str
    tolerance: float = 0.0

    @property
    def holds(self) -> bool:
        if isinstance(self.expected, str) or isinstance(self.ours, str):
            return self.expected == self.ours
        return abs(self.ours - self.expected) <= self.tolerance

    def row(self) -> str:
        digits = ".1g" if self.expected == 0 else ",.7g"
        expected, ours = (
            value if isinstance(value, str) else f"{value:{digits}}" for value in (self.expected, self.ours)
        )
        return f"| {self.what} | {self.source} | {expected} | {ours}{'' if self.holds else ' **differs**'} |"


def papers(data: Path) -> Iterator[Check]:
    figures = data / "gerchen2021"
    reference = postspm.undecidability(figures / "Figure_2", threshold="t:4.85").reference_g
    yield Check("Median g of the significant clusters, at t > 4.85", "Gerchen, Fig. 2", 0.66, reference or 0, 0.005)
    for name, at, g, rounding, verdict in (
        ("Broca's area", (-45, 23, -7), 1.3242, 5e-5, "not_shown"),
        ("Left temporal cluster", (-60, -34, 2), 1.454, 5e-4, "lateralized"),
    ):
        result = postspm.lateralization(figures / "Figure_5", threshold="t:5.904", at=at)
        (cluster,) = result.summary()["contrasts"][0]["lateralization"]["clusters"]
        yield Check(
            f"{name}: 75th percentile of g, at t > 5.904", "Gerchen, Fig. 5", g, cluster["reference_g"], rounding
        )
        yield Check(f"{name}: verdict", "Gerchen, Fig. 5", verdict, cluster["verdict"])


def quadrature(data: Path) -> Iterator[Check]:
    table = np.loadtxt(data / "nct_limits.tsv", skiprows=1)
    filler = np.linspace(-10, 10, 2000)  # enough voxels to take the interpolated path
    ours = np.array(
        [np.array(noncentrality_interval(np.append(row[0], filler), row[1], row[2]))[:, 0] for row in table]
    )
    error = np.max(np.abs(ours - table[:, 3:]) / np.maximum(1, np.abs(table[:, 3:])))
    yield Check(f"Noncentrality limits, {len(table)} cases: largest error", "direct quadrature", 0, error, 1e-7)


def spm(data: Path) -> Iterator[Check]:
    heights, p_values, wrong_sizes = [], [], 0
    for folder in sorted(data.glob("spm/gen-*")):
        stored = json.loads((folder / "spm_answers.json").read_text())
        for answer in stored if isinstance(stored, list) else [stored]:
            contrast = postspm.load(folder)[answer["contrast"]]
            found = postspm.effect_size(contrast, threshold="fwe:0.05").summary()["contrasts"][0]["threshold"]["t"]
            heights.append(abs(found - answer["u_fwe05"]))
            table = postspm.effect_size(contrast, threshold="p:0.001").tables["clusters"].sort_values("peak_t")
            theirs = sorted(answer["clusters"], key=lambda cluster: cluster["peak_t"])
            wrong_sizes += table["size_voxels"].tolist() != [cluster["k"] for cluster in theirs]
            for column, key in (("cluster_p_fwe", "p_clus_fwe"), ("peak_p_fwe", "p_peak_fwe")):
                p_values += list(np.abs(table[column].to_numpy() - [cluster[key] for cluster in theirs]))
    yield Check(f"FWE heights of {len(heights)} contrasts: largest difference", "SPM12", 0, max(heights), 1e-6)
    yield Check("Contrasts whose cluster sizes differ", "SPM12", 0, wrong_sizes)
    yield Check(f"{len(p_values)} cluster and peak FWE p-values: largest difference", "SPM12", 0, max(p_values), 1e-6)
    for name, height, rounding in (("nidm-auditory-fwe", 4.852417, 1e-6), ("nidm-group-onesample", 8.975, 5e-4)):
        model = read_fields(
            data / "spm" / name / "SPM.mat", {"xX": {"erdf": None}, "xVol": dict.fromkeys(("R", "FWHM", "S"))}
        )
        resels, fwhm, size = (field(model, "xVol", key).ravel() for key in ("R", "FWHM", "S"))
        ours = TField(tuple(resels), tuple(fwhm), int(size[0]), field(model, "xX", "erdf").item()).height(0.05)
        yield Check(f"FWE height, {name}", "SPM's report", height, ours, rounding)
    table = postspm.effect_size(data / "maps/nidm/spm_example.nidm.zip").tables["clusters"]
    yield Check(
        "Cluster sizes, auditory data",
        "SPM's report",
        "839, 695, 37, 29, 12",
        ", ".join(map(str, table["size_voxels"])),
    )


def fsl(data: Path) -> Iterator[Check]:
    errors = []
    for path in sorted(data.glob("fsl/**/cluster_zstat*.txt")):
        feat = FeatFolder(path.parent, set())
        smoothness = feat.smoothness(int(path.name[len("cluster_zstat")]))
        for row in csv.DictReader(path.read_text().splitlines(), delimiter="\t"):
            if smoothness and "P" in row:
                p = smoothness.cluster_p(feat.setup.number("z_thresh"), np.array([float(row["Voxels"])]))[0]
                errors.append(abs(-np.log10(p) / float(row["-log10(P)"]) - 1))
    # FSL prints three digits and works in single precision.
    yield Check(f"−log10 p of {len(errors)} cluster rows: largest relative difference", "FSL", 0, max(errors), 0.007)
    different = maps = 0
    for folder in [*data.glob("fsl/*.gfeat/cope1.feat"), data / "fsl/flanker-l1/run-01.feat"]:
        for contrast in postspm.load(folder):
            theirs = _volume(folder / f"thresh_zstat{contrast.number}.nii.gz") > 0
            ours = np.asarray(postspm.undecidability(contrast).classes.dataobj) == 1
            different, maps = different + int((ours != theirs).sum()), maps + 1
    yield Check(f"Voxels that differ from {maps} thresholded maps", "FSL", 0, different)


def packages(data: Path) -> Iterator[Check]:
    def g(path: Path, **inputs: str | int) -> Array:
        return np.asarray(postspm.effect_size(postspm.load(path, **inputs)[1]).g.dataobj)  # type: ignore[arg-type]

    from_spm = g(data / "spm/gen-onesample")
    for name, other in (
        ("FSL", g(data / "fsl/ols-onesample.gfeat") - from_spm[:, :, 12:20]),
        ("nilearn", g(data / "maps/nilearn-bids") - from_spm),
    ):
        yield Check(
            f"g of 30 subjects through {name}: largest difference",
            "the same through SPM",
            0,
            np.nanmax(np.abs(other)),
            1e-6,
        )
    sizes = (25, 25, 20, 20, 9, 9, 9, 12, 12, 12, 12, 13, 32, 24, 14, 14, 12, 12, 16, 16, 16)
    folder = data / "maps/pain21-crop"
    gaps = [
        np.nanmax(np.abs(g(folder / f"pain_{at:02d}_z.nii.gz", n=n) - g(folder / f"pain_{at:02d}_t.nii.gz", n=n)))
        for at, n in enumerate(sizes, 1)
    ]
    # The studies' z maps are themselves slightly off their t maps; SciPy says by how much.
    own = 0.0
    for at, n in enumerate(sizes, 1):
        t, z = (_volume(folder / f"pain_{at:02d}_{name}.nii.gz").astype(float).ravel() for name in "tz")
        own = max(own, np.abs(stats.t.isf(stats.norm.sf(z), n - 1) - t).max() / np.sqrt(n))
    yield Check("g of 21 pain studies from z: largest difference", "the same from t", 0, max(gaps), own + 1e-6)


def _volume(path: Path) -> Array:
    return np.asarray(nib.Nifti1Image.from_filename(path).dataobj)


GROUPS = (papers, quadrature, spm, fsl, packages)
