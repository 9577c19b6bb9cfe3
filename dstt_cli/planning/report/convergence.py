"""A picture of how a search's best value rose."""

from typing import TYPE_CHECKING

from dstt_cli.files.canvas import BLUE, VERMILION, drawing, image_bytes
from dstt_cli.model.schedule import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def convergence_bytes(result: Solution, kind: str) -> bytes:
    """The picture as `png`, `svg` or `pdf`."""
    with drawing([]):
        return image_bytes(convergence_figure(result), kind)


def convergence_figure(result: Solution) -> "Figure":
    """The best value by iteration, or by time for a method that has no iterations."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    steps = [step for step in result.improvements if step.iteration is not None]
    by_iteration = bool(steps)
    if by_iteration:
        when: list[float] = [step.iteration or 0 for step in steps]
        end = 1.05 * when[-1] + 1
    else:
        steps = list(result.improvements)
        when, end = [step.seconds or 0 for step in steps], result.seconds
    with drawing([]):
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        values = [*(step.value for step in steps), result.value]
        axes.step([*when, end], values, where="post", color=BLUE, label="best value")
        axes.plot(when, values[:-1], ".", color=BLUE)
        bounds = [(x, s.bound) for x, s in zip(when, steps, strict=True) if s.bound is not None]
        if result.bound is not None:
            xs, ys = zip(*(bounds or [(0, result.bound)]), (end, result.bound), strict=True)
            axes.step(xs, ys, "--", where="post", color=VERMILION, label="bound")
            figure.legend(loc="outside lower center", ncols=2, frameon=False)
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=by_iteration))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.set(xlabel="iteration" if by_iteration else "seconds", ylabel="best value so far")
        axes.set_title(f"{result.method}: {result.status}, value {result.value:,.10g}")
    return figure
