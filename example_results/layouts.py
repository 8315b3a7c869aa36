"""Fit simulated data and write it as SPM and FEAT would. Tests, benchmarks and validation use this too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from scipy import io, ndimage, sparse, special

from postspm.stats.arrays import Array
from postspm.stats.random_field import resel_counts

Contrasts = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Brain:
    """A grid and its mask. Data are shaped (observations, voxels in the mask)."""

    affine: Array
    mask: Array
    fwhm_voxels: float = 1.0

    @property
    def mm(self) -> Array:
        return np.asarray(nib.affines.apply_affine(self.affine, np.argwhere(self.mask)))

    def noise(self, rng: np.random.Generator, count: int) -> Array:
        """Smooth Gaussian fields with a variance of exactly 1."""
        white = rng.standard_normal((count, *self.mask.shape))
        if self.fwhm_voxels <= 1:
            return white[:, self.mask]
        sigma = self.fwhm_voxels / np.sqrt(8 * np.log(2))
        kernel = ndimage.gaussian_filter1d(np.eye(1, 101, 50)[0], sigma)
        smooth = ndimage.gaussian_filter(white, sigma, mode="wrap", axes=(1, 2, 3))
        return np.asarray(smooth[:, self.mask] / np.square(kernel).sum() ** 1.5)

    def write(
        self,
        path: Path,
        values: Array,
        *,
        outside: float = 0,
        dtype: Any = np.float32,
        code: int = 2,
        descrip: str = "simulated",
    ) -> Path:
        volume = np.full(self.mask.shape + values.shape[:-1], outside, dtype=dtype)
        volume[self.mask] = values.T
        kind: Any = nib.Nifti1Pair if path.suffix == ".img" else nib.Nifti1Image
        image = kind(volume, self.affine)
        image.set_sform(self.affine, code)
        image.set_qform(self.affine, code)
        image.header["descrip"] = descrip.encode()[:79]
        path.parent.mkdir(parents=True, exist_ok=True)
        image.to_filename(path)
        return path


def least_squares(data: Array, matrix: Array) -> tuple[Array, Array, Array, int]:
    """Betas, residual variance, (X'X)⁻ and df."""
    inverse, df = np.linalg.pinv(matrix), len(matrix) - int(np.linalg.matrix_rank(matrix))
    betas = inverse @ data
    return betas, np.square(data - matrix @ betas).sum(axis=0) / df, inverse @ inverse.T, df


def to_z(t: Array, df: float) -> Array:
    return np.asarray(-np.sign(t) * special.ndtri(np.maximum(special.stdtr(df, -np.abs(t)), 1e-300)))


def write_spm(
    folder: Path,
    brain: Brain,
    data: Array,
    matrix: Array,
    contrasts: Contrasts,
    *,
    variances: Array | None = None,
    runs: Sequence[int] = (),
    inputs: Sequence[str] = (),
    suffix: str = ".nii",
    design_name: str = "One sample t-test",
) -> dict[str, Any]:
    """Write an SPM folder and return its struct. ``variances`` whitens; ``runs`` (scan counts) means first level."""
    whitening = np.ones(len(matrix)) if variances is None else (variances / variances.mean()) ** -0.5
    betas, variance, covariance, df = least_squares(data * whitening[:, None], matrix * whitening[:, None])
    brain.write(folder / f"mask{suffix}", np.ones(data.shape[1]), dtype=np.uint8)
    brain.write(folder / f"ResMS{suffix}", variance, outside=np.nan, dtype=np.float64)
    records = []
    for number, (name, listed) in enumerate(contrasts.items(), 1):
        weights, con, spm_t = np.array(listed, dtype=float), f"con_{number:04d}{suffix}", f"spmT_{number:04d}{suffix}"
        t = weights @ betas / np.sqrt(variance * (weights @ covariance @ weights))
        brain.write(folder / con, weights @ betas, outside=np.nan, descrip=f"Contrast {number}: {name}")
        brain.write(folder / spm_t, t, descrip=f"SPM{{T_[{df:.1f}]}} - contrast {number}: {name}")
        records.append((name, "T", weights[:, None], {"fname": con}, {"fname": spm_t}))
    fwhm = (brain.fwhm_voxels,) * 3
    spm: dict[str, Any] = {
        "SPMid": "SPM12: spm_spm (simulated)",
        "swd": f"/study/{folder.name}",
        "nscan": np.array(runs or [len(matrix)], dtype=float),
        "xY": {"P": np.array(inputs, dtype=object)[:, None]},
        "xX": {"X": matrix, "W": sparse.diags(whitening).tocsc(), "K": 1.0, "erdf": float(df), "Bcov": covariance},
        "xVol": {
            "DIM": np.array(brain.mask.shape, dtype=float)[:, None],
            "M": brain.affine @ nib.affines.from_matvec(np.eye(3), [-1, -1, -1]),
            "FWHM": np.array(fwhm),
            "R": np.array(resel_counts(brain.mask, fwhm)),
            "S": float(brain.mask.sum()),
        },
        "VM": {"fname": f"mask{suffix}"},
        "VResMS": {"fname": f"ResMS{suffix}"},
        "xCon": np.array(records, dtype=[(name, object) for name in ("name", "STAT", "c", "Vcon", "Vspm")]),
    }
    if runs:
        rows = np.split(np.arange(1.0, len(matrix) + 1), np.cumsum(runs)[:-1])
        spm["Sess"] = np.array([(row,) for row in rows], dtype=[("row", object)])
    else:
        spm["xsDes"] = {"Design": design_name}
    save_spm_mat(folder, spm)
    return spm


def save_spm_mat(folder: Path, spm: dict[str, Any], *, compressed: bool = False) -> None:
    io.savemat(folder / "SPM.mat", {"SPM": spm}, do_compression=compressed)
    with (folder / "SPM.mat").open("r+b") as file:
        file.write(b"MATLAB 5.0 MAT-file, simulated".ljust(116))  # in place of the date, which would differ each time


def write_feat(
    folder: Path,
    brain: Brain,
    data: Array,
    matrix: Array,
    contrasts: Contrasts,
    *,
    mode: str = "ols",
    input_variances: Array | None = None,
    keep_data: bool = False,
    code: int = 4,
) -> Path:
    """Write a .feat folder. ``mode`` is "film" (demeaned, white noise), "ols", or "flame1" with ``input_variances``."""

    def image(name: str, values: Array) -> None:
        brain.write(folder / f"{name}.nii.gz", values, code=code)

    first_level = mode == "film"
    fitted = np.column_stack([matrix, np.ones(len(matrix))]) if first_level else matrix
    betas, variance, covariance, df = least_squares(data, fitted)
    image("mask", np.ones(data.shape[1]))
    for number, listed in enumerate(contrasts.values(), 1):
        weights = np.pad(np.array(listed, dtype=float), (0, first_level * 1))
        cope, varcope = weights @ betas, variance * (weights @ covariance @ weights)
        if input_variances is not None:
            cope, varcope, between = _mixed_effects(data, matrix, weights, input_variances, variance)
            image("stats/mean_random_effects_var1", between)
        t = cope / np.sqrt(varcope)
        maps = {"cope": cope, "varcope": varcope, "tstat": t, "zstat": to_z(t, df)}
        for name, values in (maps if first_level else maps | {"tdof_t": np.full(t.size, df)}).items():
            image(f"stats/{name}{number}", values)
    if first_level:
        image("stats/sigmasquareds", variance)
        image("mean_func", data.mean(axis=0))
    if keep_data:
        image("filtered_func_data", data)
    if keep_data and input_variances is not None:
        image("var_filtered_func_data", input_variances)

    names = "".join(f"/ContrastName{number}\t{name}\n" for number, name in enumerate(contrasts, 1))
    heights = f"/PPheights\t{' '.join([f'{np.ptp(matrix[:, 0]) or 1:e}'] * len(contrasts))}\n"
    per_resel = brain.fwhm_voxels**3
    setup = {"version": "6.00", "level": 2 - first_level, "mixed_yn": 0 if mode == "ols" else 2, "npts": len(matrix)}
    setup |= {"thresh": 3, "z_thresh": 3.1, "prob_thresh": 0.05}
    texts = {
        "design.mat": vest(matrix),
        "design.con": names + heights + vest(np.array(list(contrasts.values()), dtype=float), "NumContrasts"),
        "design.fsf": "# Simulated\n" + "".join(f"set fmri({key}) {value}\n" for key, value in setup.items()),
        "stats/dof": f"{df}\n",
        "stats/smoothness": f"DLH {(4 * np.log(2)) ** 1.5 / per_resel:g}\nVOLUME {data.shape[1]}\nRESELS "
        f"{per_resel:g}\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder


def write_gfeat(folder: Path, brain: Brain, data: Array, matrix: Array, contrasts: Contrasts, **options: Any) -> Path:
    cope = write_feat(folder / "cope1.feat", brain, data, matrix, contrasts, **options)
    for name in ("design.fsf", "design.mat", "design.con"):
        (folder / name).write_bytes((cope / name).read_bytes())
    return folder


def vest(matrix: Array, rows: str = "NumPoints") -> str:
    body = "".join("\t".join(f"{value:e}" for value in row) + "\t\n" for row in matrix)
    return f"/NumWaves\t{matrix.shape[1]}\n/{rows}\t{len(matrix)}\n\n/Matrix\n{body}"


def _mixed_effects(data: Array, matrix: Array, weights: Array, within: Array, total: Array) -> tuple[Array, ...]:
    """Like FLAME 1: restricted maximum likelihood for the between-subject variance, then weighted least squares."""
    between = np.maximum(total - within.mean(axis=0), 0)
    for _ in range(30):
        precision = 1 / (within + between)
        inverse = np.linalg.inv(np.einsum("ni,nv,nj->vij", matrix, precision, matrix))
        betas = np.einsum("vij,jv->iv", inverse, matrix.T @ (precision * data))
        unexplained = np.square(data - matrix @ betas) + np.einsum("ni,vij,nj->nv", matrix, inverse, matrix) - within
        between = np.maximum((precision**2 * unexplained).sum(axis=0) / (precision**2).sum(axis=0), 0)
    return weights @ betas, np.einsum("i,vij,j->v", weights, inverse, weights), between
