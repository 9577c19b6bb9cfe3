"""`solve` and `check_schedule` as Python users call them, and the result that they get."""

import functools
import logging
import os
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, TypeAlias

from dstt_cli.files.source import FileName
from dstt_cli.files.writing import require_writable, write_files
from dstt_cli.model.checker import Check, check_assignment
from dstt_cli.model.errors import FieldError, InputError, counted, listed, quoted
from dstt_cli.model.instance import Instance, facts_as_html, require_instance
from dstt_cli.model.lines import line_names
from dstt_cli.model.schedule import (
    ByTask,
    Improvement,
    LeaveOut,
    Solution,
    as_leave_out,
    read_assignment,
)
from dstt_cli.model.settings import takes_keywords
from dstt_cli.model.validation import flag, positive
from dstt_cli.solvers.options import PAPER_FACTORS, Budget, Options, as_time_limit, job_count
from dstt_cli.solvers.reading import Reading
from dstt_cli.solvers.registry import DEFAULT_METHOD, method_named, note_unused

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from dstt_cli.planning.replanning.replan import Replan

log = logging.getLogger(__name__)

P = ParamSpec("P")
EarlierPlan: TypeAlias = "FileName | Result | ByTask"
IssuedList: TypeAlias = "FileName | Result | pd.DataFrame"

_CHART_KINDS = ("png", "svg", "pdf")


@dataclass(frozen=True, repr=False)
class Result(Solution):
    """What `solve` returns: a checked schedule, and how far from the best it can be.

    Attributes:
        status: "optimal" if it is proven that no schedule is better, and otherwise "feasible".
        value: The total value.
        bound: The best schedule is worth no more than this. None if the method has no bound.
        gap: How far the value is below the bound, as a share of it. While a schedule may exist
            that places more tasks, it is at least the share of tasks that may be missing.
        assignment: An equipment index for each task in the instance's order, or None for a task
            that is left out.
        placed: The number of tasks that have an equipment.
        unassigned: The indices of the tasks that are left out.
        leave_out: "fewest" or "cheapest" if tasks could be left out, and otherwise None.
        most_placed: With "fewest", no schedule places more tasks than this.
        moves: For each task that is no longer where the kept plan had it, its index `task`, the
            equipment's name `was_on`, and the `change` in value. None if no plan was kept.
        moved: The indices of those tasks.
        added: The indices of the tasks that are placed now, but that the kept plan did not air.
        kept: The name of each task's equipment in the kept plan, by the task's index.
        dropped: The indices of the tasks that the kept plan left out.
        once: Whether the schedule is for one cycle only, between two of the kept plan.
        week_start: The period at which that cycle begins.
        changes: Each airing that differs from the kept plan, in order of time, with its `kind`
            and the airing `before` and `after`. `exceptions()` gives them as a table.
        warnings: Sentences on what the kept plan avoided and this one does not, such as a broken
            changeover.
        method: The method's name.
        seed: Its seed.
        seconds: The time that the search took, without compiling.
        stopped_by: "time limit" or "interrupt" if one of them ended the search, and otherwise None.
        history: A DataFrame with a row for each improvement.
        instance: What was solved. With `now`, it has what has started as that was aired. Where an
            airing changes equipment on the air, its task is the last part, and the earlier parts
            come after all other tasks.
    """

    instance: Instance | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return f"<Result: {', '.join(f'{key} {fact}' for key, fact in self._facts().items())}>"

    def _repr_html_(self) -> str:
        facts = self._facts()
        if self.instance and self.unassigned:
            facts["left out"] += f": {listed(line_names(self.instance, self.unassigned), 10)}"
        return facts_as_html("Result", facts)

    def _facts(self) -> dict[str, str]:
        facts = {
            "status": self.status,
            "value": f"{self.value:.15g}",
            "gap": f"{100 * self.gap:.2g}%" if self.gap else "",
            "placed": counted(self.placed, "task"),
            "left out": counted(len(self.unassigned), "task") if self.unassigned else "",
            "moved": "" if self.moves is None else counted(len(self.moves), "task"),
            "method": self.method,
            "warning": " ".join(self.warnings),
        }
        return {key: fact for key, fact in facts.items() if fact}

    @property
    def history(self) -> "pd.DataFrame":
        """A row for each schedule that was the best so far; the last is the result.

        The columns are `seconds`, `iteration`, `placed`, `value`, and the `bound` at that time.
        `dpso` and `genetic` give the iteration, and the other methods the seconds. The value can
        fall where a better schedule places more tasks or moves fewer.
        """
        import pandas as pd

        frame = pd.DataFrame(self.improvements, columns=Improvement._fields)
        return frame.astype({"seconds": float, "iteration": "Int64", "bound": float})

    def to_frame(self) -> "pd.DataFrame":
        """The plan as a DataFrame, with a row for each line."""
        import pandas as pd

        from dstt_cli.planning.plans import plan_rows

        header, *rows = plan_rows(require_instance(self.instance), self)
        return pd.DataFrame(rows, columns=[str(name) for name in header])

    def exceptions(self) -> "pd.DataFrame":
        """A row for each airing that differs from the kept plan, as the shift gets it.

        Raises:
            InputError: No plan was kept.
        """
        import pandas as pd

        from dstt_cli.planning.plans import exception_rows

        if self.moves is None:
            raise InputError("only a result that was solved with `keep` has exceptions")
        header, *rows = exception_rows(require_instance(self.instance), self)
        return pd.DataFrame(rows, columns=[str(name) for name in header])

    def plot(self, path: FileName | None = None) -> "Figure":
        """Draw the schedule as a Gantt chart.

        Args:
            path: A .png, .svg or .pdf file to write it to.

        Returns:
            The Matplotlib figure, which a notebook shows.
        """
        from dstt_cli.planning.report.gantt import gantt_bytes, gantt_figure

        instance = require_instance(self.instance)
        if path is not None:
            kind = chart_kind(path)
            write_files({Path(path): gantt_bytes(instance, self, kind)})
        return gantt_figure(instance, self)

    def plot_history(self, path: FileName | None = None) -> "Figure":
        """Draw how the search converged: the best value and the bound, by iteration or by time.

        Args:
            path: A .png, .svg or .pdf file to write it to.

        Returns:
            The Matplotlib figure, which a notebook shows.
        """
        from dstt_cli.planning.report.convergence import convergence_bytes, convergence_figure

        if path is not None:
            kind = chart_kind(path)
            write_files({Path(path): convergence_bytes(self, kind)})
        return convergence_figure(self)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with the best schedule found until then as its `result`."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.result,)


def _noting_unused(solve: Callable[P, Result]) -> Callable[P, Result]:
    """Only here can a keyword that was given at its default be told from one that was not."""

    @functools.wraps(solve)
    def call(*arguments: P.args, **keywords: P.kwargs) -> Result:
        method = arguments[1] if len(arguments) > 1 else keywords.get("method", DEFAULT_METHOD)
        note_unused(str(method), [key for key, value in keywords.items() if value is not None])
        return solve(*arguments, **keywords)

    return call


@_noting_unused
@takes_keywords(Reading, before="jobs")
def solve(
    instance: Instance | FileName,
    method: str = DEFAULT_METHOD,
    *,
    seed: int = Options.seed,
    irf: float = PAPER_FACTORS[0],
    pbf: float = PAPER_FACTORS[1],
    gbf: float = PAPER_FACTORS[2],
    particles: int = Options.particles,
    iterations: Budget | None = None,
    time_limit: float | None = 10,
    allow_unassigned: bool = False,
    keep: "EarlierPlan | None" = None,
    jobs: int | None = None,
    progress: Callable[[float | None, float | None], None] | None = None,
    seconds_spent: float = 0.0,
    leave_out: LeaveOut = None,
    once: bool = False,
    trace: FileName | None = None,
    now: str | int | datetime | None = None,
    issued: "IssuedList | Sequence[IssuedList] | None" = None,
    per_hour: bool = False,
    **reading: str,
) -> Result:
    """Put an instance's tasks on its equipment for the highest total value.

    A keyword that the chosen method does not use gets a warning on the logger `dstt_cli`.

    Args:
        instance: An Instance, or a JSON file or workbook that holds one.
        method: "auto", "exact", "enumeration", "greedy", "dpso" or "genetic".
        seed: The seed of the random draws.
        irf: How often a move of DPSO is random.
        pbf: How often it follows the particle best.
        gbf: How often it follows the global best. The three factors must sum to 1.
        particles: The size of the swarm or population.
        iterations: For dpso and genetic, a number or one of the rules "tasks", "scan" and "rescan".
            The default is "scan", and at least 1,000. For auto, a number of turns, which makes
            the run repeatable.
        time_limit: The seconds that the search may take. None is no limit.
        allow_unassigned: The same as `leave_out="fewest"`.
        keep: An earlier plan, from which as few tasks as possible are to move. It is a plan's
            file, a Result, its DataFrame, or a mapping from task or line to equipment.
        {settings}
        jobs: The number of cores to use. The default is all.
        progress: A function that is told the best value and the bound several times a second.
            Either is None while it is not known.
        seconds_spent: Time to take off the limit, such as that spent on reading the file.
        leave_out: Lets tasks that are not required be left out. "fewest" places as many as
            possible, and then seeks the highest value. "cheapest" seeks the highest value, however
            many tasks that leaves out.
        once: With `keep`, plans one week or other cycle that fits between two of the kept plan.
            The airings of a line may then be on different equipment.
        trace: For dpso, a CSV file that gets a row for each particle in each iteration.
        now: With `keep`, a moment such as "Tue 19:00", a date and time, or a period. What has
            started by then stays as it was aired. For a repeating plan it implies `once`.
        issued: With `keep`, the lists of exceptions that the shift already has, oldest first. Each
            is a file, a Result or its `exceptions()`. It implies `once`.
        per_hour: The values are for an hour on the air, so a task's length counts.

    Returns:
        A Result, whose schedule has passed the checker.

    Raises:
        InputError: An argument or a file is wrong, or the method does not honour a rule.
        InfeasibleError: It is proven that no schedule exists. The message says why.
        NoScheduleError: No schedule was found, though one may exist.
        Interrupted: Ctrl-C was pressed; its `result` is the best schedule until then. If there was
            none yet, it is a plain KeyboardInterrupt.
    """
    began = time.monotonic()
    factors = irf, pbf, gbf
    options = Options(seed, factors, particles, iterations, job_count(jobs), Reading(**reading))
    limit = as_time_limit(time_limit) - positive(seconds_spent, "seconds_spent", or_zero=True)
    leave_out = as_leave_out(leave_out, allow_unassigned)
    if progress and not callable(progress):
        cause = f"expected a function of the value and the bound, not {quoted(progress)}"
        raise FieldError(cause, "progress")
    algorithm = method_named(method)
    tracer = None
    if trace is not None:
        from dstt_cli.solvers.dpso.trace import TracedDpso

        _require_traceable(method, trace, (instance, keep))
        algorithm = tracer = TracedDpso()
    if method == "dpso" and options.reading.departures_from_text:
        log.info("This DPSO has %s.", options.reading.describe_changes())
    if isinstance(instance, str | os.PathLike):
        from dstt_cli.instances import read_instance

        instance = read_instance(instance)
    from dstt_cli.solvers.solve import Attempt, Request

    instance = _valued(instance, per_hour)
    request = Request(instance, method, algorithm, options, leave_out)
    replan = start_replan(instance, keep, once, now, issued)
    if replan:
        instance = replan.instance
        request = replan.request(request)
    attempt = Attempt(request, limit - (time.monotonic() - began), progress)
    solution = attempt.solve()
    if replan:
        solution = replan.described(solution)
    facts = {each.name: getattr(solution, each.name) for each in fields(solution)}
    result = Result(**facts, instance=instance)
    if tracer and trace is not None:
        _write_trace(tracer.frame(attempt.reduction, instance), Path(trace))
    if result.unassigned:
        from dstt_cli.model.blocking import Blocking

        warning = Blocking(instance, result).warning()
        if warning:
            log.warning("%s", warning)
    if result.stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def check_schedule(
    instance: Instance,
    assignment: "Iterable[int | str | None] | ByTask | Result",
    *,
    allow_unassigned: bool = False,
    leave_out: LeaveOut = None,
    keep: "EarlierPlan | None" = None,
    once: bool = False,
    now: str | int | datetime | None = None,
    issued: "IssuedList | Sequence[IssuedList] | None" = None,
    per_hour: bool = False,
) -> Check:
    """Check a schedule against every rule of an instance, and add up its value.

    Args:
        instance: The station and its tasks.
        assignment: The schedule. It is a list with an equipment (an index, a name or None) for
            each task in the instance's order; a mapping or Series from task or line to equipment;
            a plan as a DataFrame; or a Result.
        allow_unassigned: Whether tasks that are not required may be left out.
        leave_out: "fewest" or "cheapest" allows that too.
        keep: With `once`, the plan that is aired before and after, in any form that `solve` takes.
        once: Whether the schedule is aired for one cycle only. Its series may then part, and it
            must fit between two cycles of the kept plan.
        now: As for `solve`. What has started must be as it was aired.
        issued: As for `solve`.
        per_hour: As for `solve`.

    Returns:
        A Check, with the schedule's `value`, its `violations` as sentences, and `valid`.

    Raises:
        InputError: The schedule has none of these forms, or names an unknown task or equipment.
    """
    optional = as_leave_out(leave_out, allow_unassigned) is not None
    instance = _valued(instance, per_hour)
    replan = start_replan(instance, keep, once, now, issued)
    if replan is None:
        return check_assignment(instance, read_assignment(instance, assignment), optional)
    schedule = replan.schedule(assignment)
    return check_assignment(replan.instance, schedule, optional, replan.once, replan.past)


def start_replan(
    instance: Instance, keep: object, once: object, now: object, issued: object
) -> "Replan | None":
    """The change to an earlier plan that these keywords of `solve` ask for, if they do."""
    if keep is not None:
        from dstt_cli.planning.replanning.replan import Replan

        return Replan(instance, keep, once, now, issued)
    if flag(once, "once"):
        raise InputError("--once needs --keep, with the plan that is aired before and after")
    if now is not None:
        raise InputError("--now needs --keep, with the plan that has been aired until then")
    if issued is not None and not (isinstance(issued, list | tuple) and len(issued) == 0):
        raise InputError("--issued needs --keep, with the plan that the lists were made from")
    return None


def _valued(instance: object, per_hour: object) -> Instance:
    valid = require_instance(instance)
    return replace(valid, per_hour=True) if flag(per_hour, "per_hour") else valid


def _require_traceable(method: str, trace: object, inputs: Iterable[object]) -> None:
    if method != "dpso":
        raise InputError(f"{method} has no moves to --trace; use --method dpso")
    if not isinstance(trace, str | os.PathLike) or Path(trace).suffix.lower() not in (".csv", ""):
        given = os.fspath(trace) if isinstance(trace, os.PathLike) else trace
        raise FieldError(f"expected the name of a .csv file, not {quoted(given)}", "trace")
    require_writable(Path(trace), [each for each in inputs if isinstance(each, str | os.PathLike)])


def _write_trace(frame: "pd.DataFrame", path: Path) -> None:
    from dstt_cli.files.csv_writing import csv_bytes

    rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    write_files({path: csv_bytes([list(frame.columns), *rows])})
    log.info("Wrote %s.", path)


def chart_kind(path: object) -> str:
    """The kind of picture that a file's suffix asks for."""
    kind = Path(path).suffix.lower()[1:] if isinstance(path, str | os.PathLike) else None
    if kind is None or kind not in _CHART_KINDS:
        raise InputError(f"{path}: a chart is written as .{', .'.join(_CHART_KINDS)}")
    return kind
