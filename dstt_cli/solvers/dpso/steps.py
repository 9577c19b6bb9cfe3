"""The paper's DPSO, one particle at a time. Read it beside `docs/method.md`.

In each iteration, every particle in turn makes one move:

1. `choose_a_guide`: inertia, its particle best or the global best.
2. `follow_a_best`: pick the task that would gain most on the guide's equipment,
3. or `move_at_random`: pick a random task and a random other equipment.
4. `swap_a_window`: put the task there, by swapping a window of time between the two equipment.
5. `update_the_bests`.

`iterate` runs them. Each test of `flags` is another reading of the paper, and is false by default.

Numba compiles these functions. A `Word` is an unsigned 64-bit number, which `word` makes.

This file runs for `--trace` and for large problems. Others, the study's among them, run on
`vector.py`, which makes the same moves for 32 particles at once; `gain_bits` in `swarm.py` chooses.
So to try a change, edit `configs/examples/dpso.py`, which has these steps in plain Python.
"""

import numpy as np

from dstt_cli.runtime.compiled.intrinsics import (
    GOLDEN,
    ONE,
    Word,
    below,
    highest_bit,
    mix,
    signed,
    stopped,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined, subroutine
from dstt_cli.runtime.compiled.signatures import IntVector, Stop, WordVector
from dstt_cli.solvers.dpso.positions import Tasks, find_window, scramble, try_to_draw
from dstt_cli.solvers.dpso.state import (
    ABSOLUTE,
    BEST_PER_ITERATION,
    DISPLACE,
    NOT_WORSE,
    RESTART,
    SAME_TASK,
    SKIP,
    STAY,
    Extras,
    Swarm,
    copy_row,
    place,
)

INERTIA = 0
PARTICLE_BEST = 1
GLOBAL_BEST = 2

# A move draws 64 random bits. The top 16 choose the guide, the next 24 an equipment, and the
# lowest 24 a task.
GUIDE_BITS = 16
GUIDE_SHIFT = word(64 - GUIDE_BITS)
EQUIPMENT_SHIFT = word(24)

NO_TASK = -1
"""Stands for the task and both equipment of a particle that stays or restarts."""
_RESTARTS = -2


def iterate(
    tasks: Tasks,
    swarm: Swarm,
    extras: Extras | None,
    thresholds: WordVector,
    stream: WordVector,
    leader: int,
    iteration: int,
    limit: int,
    stop: Stop,
) -> tuple[int, int]:
    """Iterate until the global best has improved, or up to the iteration limit.

    `leader` is the row of the global best, and `stream` holds the state of the random numbers.
    Returns the new leader and the last iteration.
    """
    flags = word(0) if extras is None else extras.flags
    state = stream[0]
    best_before = swarm.total[leader]
    # The global best changes only in a call's last iteration, so one copy serves all of them.
    leader_at_start = len(swarm.total) - 1
    if flags & BEST_PER_ITERATION:
        copy_row(swarm, leader, leader_at_start)

    while iteration < limit and swarm.total[leader] == best_before and not stopped(stop):
        iteration += 1
        for particle in range(swarm.particles):
            state += GOLDEN
            bits = mix(state)  # The next 64 random bits, by SplitMix64.
            guide = choose_a_guide(bits, thresholds)
            if guide == PARTICLE_BEST:
                guide_row = swarm.first_best + particle
            elif flags & BEST_PER_ITERATION:
                guide_row = leader_at_start
            else:
                guide_row = leader

            task, target = choose_a_move(tasks, swarm, particle, guide, guide_row, bits, flags)
            source = NO_TASK
            if task != NO_TASK:
                source = signed(swarm.position[particle, task])
                swap_a_window(tasks, swarm, particle, task, target, flags)
            if extras is not None:
                if target == _RESTARTS:
                    restart(tasks, swarm, particle, bits, extras, stop)
                    target = NO_TASK
                move = guide, task, source, target, swarm.total[particle]
                _trace(extras, (iteration - 2) * swarm.particles + particle, move)

            leader = update_the_bests(swarm, particle, leader)
    stream[0] = state
    return leader, iteration


@inlined
def choose_a_guide(bits: Word, thresholds: WordVector) -> int:
    """Step 1. The two thresholds are IRF and IRF + PBF, on the scale of the draw."""
    draw = bits >> GUIDE_SHIFT
    if draw < thresholds[0]:
        return INERTIA
    if draw < thresholds[1]:
        return PARTICLE_BEST
    return GLOBAL_BEST


@inlined
def choose_a_move(
    tasks: Tasks, swarm: Swarm, particle: int, guide: int, guide_row: int, bits: Word, flags: Word
) -> tuple[int, int]:
    """Step 2 if the guide offers a gain, and else step 3. Returns the task and its target."""
    position = swarm.position[particle]
    if guide != INERTIA:
        task, would_gain = follow_a_best(swarm, word(particle), word(guide_row), flags)
        if would_gain:
            target = signed(swarm.position[guide_row, task])
            if not flags & (DISPLACE | SKIP):
                return task, target
            # Under those two readings, a move that is blocked becomes a random one.
            low, high = allowed_window(tasks, position, task, target, flags)
            if low < high:
                return task, target
        elif flags & STAY:
            return NO_TASK, NO_TASK
        elif flags & SAME_TASK:
            return task, _other_equipment(tasks, position[task], bits)
    if flags & RESTART:
        return NO_TASK, _RESTARTS
    return move_at_random(tasks, position, bits)


@inlined
def follow_a_best(swarm: Swarm, particle: Word, guide_row: Word, flags: Word) -> tuple[int, bool]:
    """Step 2. The first task that would gain most on the guide's equipment, and whether it gains.

    Processors find a plain maximum much faster than its place. So each task gets one key: its
    difference in the high bits, and the number of tasks after it in the low bits. The largest key
    then has the largest difference, and of equal differences the first task.
    """
    last = word(swarm.gain.shape[1] - 1)
    low_bits = signed(highest_bit(last | ONE) + ONE)
    largest_key = np.iinfo(np.int64).min
    for task in range(last + ONE):
        difference = swarm.gain[guide_row, task] - swarm.gain[particle, task]
        if flags & ABSOLUTE:
            difference = abs(difference)
        tasks_after = signed(last - word(task))
        largest_key = max(largest_key, difference << low_bits | tasks_after)
    largest_difference = largest_key >> low_bits
    tasks_after = largest_key & ((1 << low_bits) - 1)
    return signed(last) - tasks_after, largest_difference > 0


@inlined
def move_at_random(tasks: Tasks, position: IntVector, bits: Word) -> tuple[int, int]:
    """Step 3. A random task, and a random equipment other than its own."""
    task: int = signed(below(bits, len(tasks.gains)))
    return task, _other_equipment(tasks, position[task], bits)


@inlined
def _other_equipment(tasks: Tasks, own: int, bits: Word) -> int:
    other: int = signed(below(bits >> EQUIPMENT_SHIFT, tasks.gains.shape[1] - 1))
    return other + 1 if other >= own else other


@inlined
def swap_a_window(
    tasks: Tasks, swarm: Swarm, particle: int, task: int, target: int, flags: Word
) -> None:
    """Step 4. The task's equipment and the target swap all their tasks in a window of time."""
    position = swarm.position[particle]
    source = position[task]
    low, high = allowed_window(tasks, position, task, target, flags)
    before = swarm.total[particle]
    _swap(tasks, swarm, word(particle), word(source), word(target), low, high)
    if flags & NOT_WORSE and swarm.total[particle] < before:
        _swap(tasks, swarm, word(particle), word(source), word(target), low, high)  # Undoes it.


@inlined
def allowed_window(
    tasks: Tasks, position: IntVector, task: int, target: int, flags: Word
) -> tuple[int, int]:
    """The tasks [low, high) of a move's window. It is empty if the move is blocked."""
    low, high = find_window(tasks, position, task, target)
    if flags & SKIP:
        if _tasks_on(target, position, low, high) > 0:
            return low, low
    elif flags & DISPLACE and _tasks_on(position[task], position, low, high) > 1:
        return low, low
    return low, high


@inlined
def _tasks_on(equipment: int, position: IntVector, low: int, high: int) -> int:
    count = 0
    for task in range(word(low), word(high)):
        count += position[task] == equipment
    return count


@inlined
def _swap(
    tasks: Tasks, swarm: Swarm, particle: Word, source: Word, target: Word, low: int, high: int
) -> None:
    for task in range(word(low), word(high)):
        old = word(swarm.position[particle, task])
        if old in (source, target):
            new = target if old == source else source
            swarm.total[particle] += tasks.gains[task, new] - swarm.gain[particle, task]
            swarm.position[particle, task] = new
            swarm.gain[particle, task] = tasks.gains[task, new]


@inlined
def update_the_bests(swarm: Swarm, particle: int, leader: int) -> int:
    """Step 5. A strictly better position replaces a best. Returns the row of the global best."""
    own_best = swarm.first_best + particle
    if swarm.total[particle] > swarm.total[own_best]:
        if swarm.total[particle] > swarm.total[leader]:
            leader = own_best
        copy_row(swarm, particle, own_best)
    return leader


@subroutine
def restart(tasks: Tasks, swarm: Swarm, row: int, seed: Word, extras: Extras, stop: Stop) -> None:
    """Another reading of step 3: the row becomes a new random schedule, as in the first swarm."""
    if stopped(stop):
        return
    position = extras.position
    extras.stream[0] = seed
    if not try_to_draw(tasks, extras.masks, position, extras.stream, stop):
        for task in range(len(position)):
            position[task] = swarm.position[row, task]
        scramble(tasks, position, extras.stream, stop)
    if extras.flags & NOT_WORSE:
        total = 0
        for task in range(len(position)):
            total += tasks.gains[task, position[task]]
        if total < swarm.total[row]:
            return
    place(tasks, swarm, row, position)


@inlined
def _trace(extras: Extras, number: int, move: tuple[int, int, int, int, int]) -> None:
    """Record a move, if the run is traced."""
    if len(extras.trace):
        for column in range(len(move)):
            extras.trace[number, column] = move[column]
