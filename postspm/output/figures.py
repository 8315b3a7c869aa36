"""Turn a result's description of a figure into a Matplotlib figure."""

import io

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from postspm.files.images import ImageLike
from postspm.model import section
from postspm.model.contrast import ContrastMap
from postspm.model.errors import PostspmError
from postspm.model.run import Run
from postspm.output import brains, charts
from postspm.output.anatomy import Background, Scene, read_background, scene_of

_DPI = 130


def draw(spec: section.Figure, contrast: ContrastMap | None, background: Background | None) -> Figure:
    match spec:
        case section.IntervalFigure():
            return charts.draw_intervals(spec)
        case section.DensityFigure():
            return charts.draw_density(spec)
        case section.CurveFigure():
            return charts.draw_curves(spec)
        case section.ValueFigure() if contrast:
            return brains.draw_values(spec, scene(contrast, background))
        case section.ClassFigure() if contrast:
            return brains.draw_classes(spec, scene(contrast, background))
    raise TypeError(f"no way to draw a {type(spec).__name__} here")


def scene(contrast: ContrastMap, background: Background | None) -> Scene:
    return contrast.remember(("scene", background and background[0]), lambda: scene_of(contrast, background))


def png(figure: Figure) -> bytes:
    FigureCanvasAgg(figure)
    figure.savefig(stream := io.BytesIO(), format="png", dpi=_DPI, pil_kwargs={"compress_level": 4})
    return stream.getvalue()


def plot(run: Run, name: str | None, background: ImageLike | None) -> Figure:
    """The named figure or the command's main one, of the first contrast that has it."""
    owned: list[tuple[section.Section, ContrastMap | None]] = [(part, None) for part in run.overall]
    owned += [(part, chapter.contrast) for chapter in run.chapters for part in chapter.sections]
    figures = [(spec, part.key, contrast) for part, contrast in owned for spec in part.figures]
    main = "undecidability" if run.command == "analyze" else run.command.replace("-", "_")
    fitting = [item for item in figures if item[0].name == name or (name is None and item[1] == main)]
    if not figures or (name and not fitting):
        names = ", ".join(dict.fromkeys(spec.name for spec, _, _ in figures)) or "none"
        raise PostspmError(f"This result has no figure{f' called {name!r}' if name else ''}. Its figures: {names}.")
    spec, _, contrast = (fitting or figures)[0]
    figure = draw(spec, contrast, read_background(background, set()))
    figure.__dict__["_repr_png_"] = lambda: png(figure)  # shows in a notebook that has not started pyplot
    return figure
