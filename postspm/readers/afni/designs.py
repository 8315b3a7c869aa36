"""The design behind one sub-brick. A bucket holds A-B, A, B and slopes, and the sizes given fit each differently."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from postspm.model.design import APPROXIMATE_SCALE, Design, design_of_groups
from postspm.model.errors import unsupported
from postspm.model.notes import Note
from postspm.readers.afni.labels import MEMA, TTEST, Layout, effect_of
from postspm.readers.afni.sizes import Samples, set_sizes
from postspm.readers.common.cross_checks import StatedDf, df_of_design
from postspm.readers.maps.claims import Claims
from postspm.readers.maps.designs import Fit, settle_design, without_design
from postspm.readers.options import Options
from postspm.stats.design import observation_weights

_CHOOSE = "Choose it with --contrast, and give --design and --weights."
_INEXACT = {
    "-unpooled": "3dttest++ ran with -unpooled, which lowers the df voxel by voxel without recording it",
    "-zskip": "3dttest++ ran with -zskip, which leaves out subjects voxel by voxel without recording it",
    "-center none": "The covariates were not centred, which changes the error of the mean",
    "-center same": "The covariates were not centred within each set, which changes the error of its mean",
}


@dataclass(frozen=True, eq=False)
class Bucket:
    path: Path
    layout: Layout
    dfs: Mapping[str, float]
    samples: Callable[[], Samples]


def fit_of(bucket: Bucket, claims: Claims, options: Options, record: set[Path]) -> Fit:
    layout, name = bucket.layout, effect_of(claims.name)
    if layout.program not in (TTEST, MEMA):
        return _of_unknown_program(bucket, claims, options, record)
    if options.design:
        fit = settle_design(bucket.path, claims, options, None, record)
        _require_own_design(bucket, name, fit.design, is_chosen=options.contrast is not None)
    elif name in layout.slopes:
        raise unsupported(bucket.path, f'"{name}" is a slope, so it has a design of its own. {_CHOOSE}')
    else:
        fit = _from_sizes(bucket, name, claims, options, record)
    notes = [APPROXIMATE_SCALE] if layout.program == MEMA else []
    notes += [
        Note("approximate_scale", f"{cause}, so g is approximate.")
        for flag, cause in _INEXACT.items()
        if f" {flag}" in layout.command.casefold()
    ]
    return replace(fit, design=replace(fit.design, notes=(*fit.design.notes, *notes), exact=not notes))


def _from_sizes(bucket: Bucket, name: str, claims: Claims, options: Options, record: set[Path]) -> Fit:
    layout, given = bucket.layout, options.n or ((claims.n,) if claims.n and claims.n > 1 else ())
    if layout.ran_with("-singletonA"):
        reason = "it tests one subject against a group (-singletonA), which has no Hedges' g. Compare two groups."
        return without_design(bucket.path, reason, options.df or claims.df)
    sizes = set_sizes(bucket.path, layout, given, bucket.dfs, bucket.samples)
    if sizes is None:
        return settle_design(bucket.path, claims, options, None, record)
    own = sizes.each
    if len(own) == 2 and name != layout.difference:
        if len(layout.sets) < 2:
            raise unsupported(bucket.path, f'which size is that of "{name}" is unknown. Give it alone, as --n.')
        own = (own[layout.sets.index(name)],)
    if layout.program == MEMA:  # one model for all, with common slopes
        df = sum(sizes.each) - len(sizes.each) - layout.covariates
    else:
        df = sum(own) - len(own) * (1 + layout.covariates)
    claims.notes += sizes.notes
    source = f"n = {' and '.join(map(str, sizes.each))}" + f" with {layout.covariates} covariate(s)" * bool(
        layout.covariates
    )
    # -nocov hides the slopes, but a df that is one short is also what a second group would cost.
    exact = bool(layout.difference) and len(sizes.each) == 1 and not layout.ran_with("-paired")
    checked = df_of_design(bucket.path, StatedDf(df, source), claims.stated_df, options.df, claims.notes, exact=exact)
    return Fit(design_of_groups(own), checked)


def _require_own_design(bucket: Bucket, name: str, design: Design, *, is_chosen: bool) -> None:
    """One --design and --weights can describe only one of a bucket's tests."""
    layout = bucket.layout
    if design.matrix is None or design.weights is None:
        return
    is_mean = abs(observation_weights(design.matrix, design.weights).sum()) > 1e-6
    if name in layout.slopes:
        fits = not is_mean and (
            is_chosen or (len(layout.slopes) == 1 and (design.is_covariate or not layout.difference))
        )
    elif name == layout.difference:
        fits = not design.is_covariate
    else:
        fits = is_mean and not design.is_covariate and (is_chosen or not layout.difference)
    if not fits:
        raise unsupported(bucket.path, f'"{name}" has a design of its own, and these weights are not its. {_CHOOSE}')


def _of_unknown_program(bucket: Bucket, claims: Claims, options: Options, record: set[Path]) -> Fit:
    maker = bucket.layout.program or "a program other than 3dttest++ and 3dMEMA"
    if options.design is None or options.contrast is None:
        reason = (
            f'"{claims.name}" was made by {maker}, whose labels do not say what it tests or against which error, so '
            f"--n can't give its g. If it is a least-squares contrast: {_CHOOSE[0].lower()}{_CHOOSE[1:]}"
        )
        return without_design(bucket.path, reason, options.df or claims.df)
    fit = settle_design(bucket.path, claims, options, None, record)
    note = Note(
        "estimator_unknown", f"The map was made by {maker}. Unless that fitted least squares, g is approximate."
    )
    return replace(fit, design=replace(fit.design, notes=(*fit.design.notes, note), exact=False))
