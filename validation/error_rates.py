"""How often the in-limbo test rejects a true null, and ABT against its paper's tables."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import signal, stats

import postspm
from example_results.layouts import Brain, least_squares, write_feat
from postspm.stats import sandwich
from postspm.stats.arrays import Array
from postspm.stats.tails import exceeds

# Degryse et al. (2017), Tables 1-4, noise voxels at σ = 3 and 50 scans: (α, β) -> mean and SD over their simulations
# of the active, inactive, practically insignificant and uncertain layers.
ABT_PUBLISHED = {
    (0.05, 0.1): ((2181, 59.05), (40691, 89.40), (65, 8.62), (2020, 52.66)),
    (0.05, 0.2): ((1082, 40.93), (42679, 60.42), (1164, 36.74), (32, 5.72)),
    (0.05, 0.3): ((342, 21.34), (42711, 59.62), (1904, 50.30), (0, 0.13)),
    (0.001, 0.1): ((45, 7.03), (40756, 89.17), (0, 0.0), (4156, 88.17)),
    (0.001, 0.2): ((45, 7.02), (43843, 41.70), (0, 0.17), (1069, 40.70)),
    (0.001, 0.3): ((44, 6.87), (44614, 21.37), (0, 1.03), (297, 19.78)),
}
ABT_LAYERS = ("active", "inactive", "practically_insignificant", "uncertain")
ABT_REPEATS = 10


def abt_layers() -> dict[tuple[float, float], Array]:
    """Mean counts in 44,957 independent noise voxels whose estimates have a standard error of 0.47."""
    brain = Brain(np.eye(4), np.ones((44_957 // 11, 11, ABT_REPEATS), dtype=bool))
    design = (np.arange(50) // 5 % 2 - 0.5)[:, None]
    noise = 0.47 * np.linalg.norm(design) * brain.noise(np.random.default_rng(2017), 50)
    with tempfile.TemporaryDirectory() as folder:
        contrast = postspm.load(write_feat(Path(folder), brain, 100 + noise, design, {"task": [1]}, mode="film"))[1]
        counts = {
            key: postspm.abt(contrast, effect=1.5, tau=0.5, alpha=key[0], beta=key[1]).voxels for key in ABT_PUBLISHED
        }
    return {key: np.array([found[layer] for layer in ABT_LAYERS]) / ABT_REPEATS for key, found in counts.items()}


def task_design(scans: int) -> Array:
    """Blocks of 10 scans at a TR of 2 s, with a constant and SPM's 128 s drift terms."""
    response = np.convolve(np.arange(scans) // 10 % 2, stats.gamma.pdf(np.arange(0, 30, 2), 6))[:scans]
    drift = np.cos(np.pi * np.outer(np.arange(scans) + 0.5, np.arange(scans // 32 + 1)) / scans)
    return np.column_stack([response, drift])


def ar1(rng: np.random.Generator, rho: float, scans: int, voxels: int) -> Array:
    return np.asarray(signal.lfilter([1], [1, -rho], rng.standard_normal((scans + 50, voxels)), axis=0)[50:])


def one_subject_rates(scans: int, rho: float, pairs: int = 40_000) -> tuple[float, float]:
    """The sandwich's and plain least squares' rate at a one-sided 0.05, for pairs of equally active voxels."""
    matrix, differences = task_design(scans), ar1(np.random.default_rng(scans), rho, scans, pairs)
    fit = sandwich.fit_run(differences, matrix, np.eye(matrix.shape[1])[0])
    betas, variance, covariance, df = least_squares(differences, matrix)
    plain = betas[0] / np.sqrt(variance * covariance[0, 0])
    return float(exceeds(fit.t(), fit.df, 0.05).mean()), float(exceeds(plain, df, 0.05).mean())


def group_rates(subjects: int, between_sd: float, pairs: int = 40_000) -> tuple[float, float]:
    """The same across subjects, whose own variances are log-normal and known with 10 df: ours, and Eq. 16's."""
    rng = np.random.default_rng(subjects)
    within = np.exp(0.6 * rng.standard_normal((subjects, 1, pairs)))
    estimates = rng.standard_normal(within.shape) * np.sqrt(within + between_sd**2)
    estimated = within * rng.chisquare(10, within.shape) / 10
    ours = sandwich.across_subjects(estimates, estimated, np.ones((subjects, 1)), np.ones(1))
    mean = np.average(estimates, axis=0, weights=1 / estimated)
    printed = mean / np.sqrt(np.average((estimates - mean) ** 2, axis=0, weights=1 / estimated) / (subjects - 1))
    return float(exceeds(ours.t.ravel(), np.ravel(ours.df), 0.05).mean()), float(
        exceeds(printed.ravel(), subjects - 1, 0.05).mean()
    )
