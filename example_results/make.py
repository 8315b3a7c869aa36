"""Write the simulated example results: ``python -m example_results.make [FOLDER]``. README.md here gives the truth."""

import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import stats

from example_results import cortex
from example_results.layouts import Brain, least_squares, to_z, write_feat, write_gfeat, write_spm
from postspm.stats.arrays import Array

SEED = 2021
# name: (centre in mm, radius in mm, Cohen's d at the centre)
REGIONS = {
    "left frontal (strong)": ((-46, 20, 12), 16, 1.5),
    "left occipital": ((-26, -82, 4), 15, 1.4),
    "right occipital": ((26, -82, 4), 15, 1.4),
    "right parietal (weak)": ((38, -52, 44), 20, 1.05),
}
FACE_AREA_MM, FACE_PERCENT, BASELINE = (42, -54, -18), 1.0, 10_000
_LOBES = [
    ((0, -18, 22), (64, 82, 54)),
    ((42, -22, -12), (22, 48, 24)),
    ((-42, -22, -12), (22, 48, 24)),
    ((0, -62, -30), (48, 28, 20)),
]


def brain(shape: tuple[int, int, int], corner: tuple[float, float, float], size: float = 4.0) -> Brain:
    """A brain-shaped mask in MNI space, stored right to left as SPM and FSL store it."""
    box = Brain(nib.affines.from_matvec(np.diag([-size, size, size]), corner), np.ones(shape, dtype=bool))
    inside = np.any([(np.abs((box.mm - centre) / radii) ** 2.3).sum(axis=1) <= 1 for centre, radii in _LOBES], axis=0)
    return Brain(box.affine, inside.reshape(shape), fwhm_voxels=12 / size)


def blob(mm: Array, centre: tuple[float, ...] | Array, radius: float) -> Array:
    return np.asarray(np.exp(-((np.linalg.norm(mm - centre, axis=1) / radius) ** 4)))


def true_d(mm: Array) -> Array:
    return np.asarray(sum(d * blob(mm, centre, radius) for centre, radius, d in REGIONS.values()))


def make(root: Path) -> None:
    rng = np.random.default_rng(SEED)
    spm_brain = brain((39, 47, 35), (76, -112, -52))
    _groups(root, rng, spm_brain)
    _collection(root, rng, spm_brain)
    _localizers(root / "localizer", rng)
    _surface(root / "surface", rng)
    labels = sum(
        number * (blob(spm_brain.mm, centre, radius) > 0.3)
        for number, (centre, radius, _) in enumerate(REGIONS.values(), 1)
    )
    spm_brain.write(root / "regions.nii.gz", np.asarray(labels), dtype=np.uint8)
    (root / "regions.tsv").write_text(
        "index\tname\n" + "".join(f"{number}\t{name}\n" for number, name in enumerate(REGIONS, 1))
    )


def _groups(root: Path, rng: np.random.Generator, spm_brain: Brain) -> None:
    data = np.round((true_d(spm_brain.mm) + spm_brain.noise(rng, 24)) * 32) / 32  # coarse values compress well
    names = [f"subjects/sub-{number:02d}_con_0001.nii.gz" for number in range(1, 25)]
    for name, subject in zip(names, data, strict=True):
        spm_brain.write(root / name, subject, descrip="Contrast 1: words > rest (simulated)")
    contrast = {"words > rest (simulated)": [1.0]}
    write_spm(
        root / "spm_group", spm_brain, data, np.ones((24, 1)), contrast, inputs=[f"/study/{name},1" for name in names]
    )
    fsl_brain = brain((46, 55, 46), (90, -126, -72))
    write_gfeat(
        root / "replication.gfeat",
        fsl_brain,
        true_d(fsl_brain.mm) + fsl_brain.noise(rng, 36),
        np.ones((36, 1)),
        contrast,
    )


def _collection(root: Path, rng: np.random.Generator, grid: Brain) -> None:
    def t_map(*sizes: int) -> Array:
        matrix = np.repeat(np.eye(len(sizes)), sizes, axis=0)
        betas, variance, covariance, _ = least_squares(
            np.outer(matrix[:, 0], true_d(grid.mm)) + grid.noise(rng, len(matrix)), matrix
        )
        weights = np.array([1.0, -1.0][: len(sizes)])
        return np.asarray(weights @ betas / np.sqrt(variance * (weights @ covariance @ weights)))

    maps = [
        ("reading, small study", "T map", 14, t_map(14)),
        ("reading, large study", "Z map", 60, to_z(t_map(60), 59)),
        ("readers > non-readers", "T map", 46, t_map(22, 24)),
        ("any effect of reading", "F map", 20, t_map(20) ** 2),
    ]
    folder = root / "neurovault" / "collection_1"
    for number, (name, kind, n, values) in enumerate(maps, 1):
        grid.write(folder / f"image_{number}.nii.gz", values)
        record = {
            "id": number,
            "collection_id": 1,
            "name": f"{name} (simulated)",
            "map_type": kind,
            "number_of_subjects": n,
        }
        record |= {"analysis_level": "group", "image_type": "statistic_map", "is_thresholded": False, "not_mni": False}
        (folder / f"image_{number}_metadata.json").write_text(json.dumps(record, indent=1) + "\n")
    (folder / "collection_metadata.json").write_text(json.dumps({"id": 1, "name": "Simulated reading studies"}) + "\n")
    (root / "manifest.tsv").write_text("path\tn1\tn2\ncollection_1/image_3.nii.gz\t22\t24\n")


def _surface(root: Path, rng: np.random.Generator) -> None:
    for side in cortex.SIDES:
        mesh, inside = cortex.hemisphere(side)
        data = (true_d(mesh.points) + cortex.noise(mesh, rng, 24)) * inside
        cortex.write_glmfit(root / f"{side}.reading.glmdir", side, data, np.ones((24, 1)), {"words-simulated": [1]})


def _localizers(root: Path, rng: np.random.Generator) -> None:
    patch = Brain(nib.affines.from_matvec(np.diag([-3.0, 3, 3]), (57, -72, -30)), np.ones((11, 13, 9), dtype=bool), 2.0)
    patch.write(root / "search_mask.nii.gz", blob(patch.mm, FACE_AREA_MM, 14) > 0.3, dtype=np.uint8, code=4)
    response = np.convolve(np.arange(80) // 10 % 2, stats.gamma.pdf(np.arange(0, 30, 2), 6))[:80]
    matrix = ((response - response.mean()) / np.ptp(response))[:, None]
    for subject in range(1, 7):
        signal = FACE_PERCENT * rng.uniform(0.7, 1.3) * blob(patch.mm, FACE_AREA_MM + rng.normal(0, 2, 3), 8)
        for run in range(1, 4 if subject == 1 else 3):
            series = np.round(BASELINE * (1 + (matrix * signal + 0.8 * patch.noise(rng, 80)) / 100))
            folder = root / f"sub-{subject:02d}" / f"run-{run}.feat"
            write_feat(
                folder,
                patch,
                series,
                matrix,
                {"faces > houses (simulated)": [1.0]},
                mode="film",
                keep_data=subject == run == 1,
            )


if __name__ == "__main__":
    make(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
