"""DPSO in every reading, as the manual states it. Only the random bits are the kernels'."""

from operator import getitem

from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.reading import DEFAULT_READING
from tests.support import overlap, worth


def draw_from(choices, stream):
    return choices[(stream.bits() >> 32) * len(choices) >> 32]


class PlainSwarm:
    """Works on the instance's own periods and values, with tasks in start order."""

    def __init__(self, instance, first, factors, seed, reading=DEFAULT_READING):
        self.tasks = sorted(instance.tasks, key=lambda task: task.start)
        self.equipment = range(len(instance.equipment))
        self.value = [[worth(instance, task, e) for e in self.equipment] for task in self.tasks]
        if all(v is None or v.denominator == 1 for row in self.value for v in row):
            self.value = [[v if v is None else int(v) for v in row] for row in self.value]
        self.clashes = [
            [k for k, other in enumerate(self.tasks) if k != j and overlap(task, other)]
            for j, task in enumerate(self.tasks)
        ]
        self.now, self.best = [list(row) for row in first], [list(row) for row in first]
        self.leader = list(max(self.best, key=self.total))
        self.factors, self.stream, self.reading = factors, Stream(seed), reading
        self.scrambles = 0

    def total(self, position):
        return sum(map(getitem, self.value, position))

    def iterate(self):
        list(self.moves())

    def moves(self):
        """One iteration. After each particle's move it yields the kind of its guide."""
        irf, pbf, _ = self.factors
        at_start = self.leader
        for i, now in enumerate(self.now):
            bits = self.stream.bits()
            if bits >> 48 < round(irf * 2**16):
                kind, new = "inertia", self.perturbed(now, bits)
            elif bits >> 48 < round((irf + pbf) * 2**16):
                kind, new = "particle", self.guided(now, self.best[i], bits)
            else:
                delayed = self.reading.best_update == "iteration"
                kind, new = "global", self.guided(now, at_start if delayed else self.leader, bits)
            if self.reading.acceptance == "always" or self.total(new) >= self.total(now):
                self.now[i] = now = new
            if self.total(now) > self.total(self.best[i]):
                self.best[i] = now
                if self.total(now) > self.total(self.leader):
                    self.leader = now
            yield kind

    def guided(self, now, guide, bits):
        gaps = [values[g] - values[e] for values, g, e in zip(self.value, guide, now, strict=True)]
        if self.reading.difference == "absolute":
            gaps = list(map(abs, gaps))
        task = gaps.index(max(gaps))
        if gaps[task] <= 0:
            if self.reading.no_gain == "stay":
                return now
            if self.reading.no_gain == "same_task":
                return self.sent_anywhere(now, task, bits)
            return self.perturbed(now, bits)
        if new := self.sent(now, task, guide[task], self.reading.conflict):
            return new
        return now if self.reading.conflict == "window" else self.perturbed(now, bits)

    def perturbed(self, now, bits):
        if self.reading.perturbation == "restart":
            return self.restarted(now, Stream(bits))
        return self.sent_anywhere(now, (bits & 0xFFFFFF) * len(now) >> 24, bits)

    def sent_anywhere(self, now, task, bits):
        others = [e for e in self.equipment if e != now[task]]
        target = others[(bits >> 24 & 0xFFFFFF) * len(others) >> 24]
        return self.sent(now, task, target, self.reading.conflict) or now

    def sent(self, now, task, target, conflict):
        """The position with the task on the target, or None if that is blocked."""
        source = now[task]
        swap, chain = {source: target, target: source}, [task]
        for j in chain:
            chain += [k for k in self.clashes[j] if now[k] in swap and k not in chain]
        if conflict == "skip" and any(now[k] == target for k in self.clashes[task]):
            return None
        if conflict == "displace" and any(now[k] == source for k in chain[1:]):
            return None
        if any(self.value[k][swap[now[k]]] is None for k in chain):
            return None
        return [swap[e] if k in chain else e for k, e in enumerate(now)]

    def restarted(self, now, stream):
        for _ in range(20):
            new = []
            for values, clashes in zip(self.value, self.clashes, strict=True):
                busy = {new[k] for k in clashes if k < len(new)}
                busy |= {self.tasks[k].equipment for k in clashes}  # Pins keep their places.
                if not (
                    free := [e for e in self.equipment if e not in busy and values[e] is not None]
                ):
                    break
                new.append(draw_from(free, stream))
            else:
                return new
        self.scrambles += 1
        for _ in range(3 * len(now)):
            task = draw_from(range(len(now)), stream)
            target = draw_from([e for e in self.equipment if e != now[task]], stream)
            now = self.sent(now, task, target, "window") or now
        return now
