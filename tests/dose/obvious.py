"""The published rules once more, slowly, sharing no code with trialkit.dose."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import optimize, stats


@cache
def p_too_toxic(target, n, y):
    return stats.beta.sf(target, y + 1, n - y + 1) if n >= 3 else 0.0


def interval(design):
    target = design.target
    safe, toxic = design.p_safe or 0.6 * target, design.p_toxic or 1.4 * target
    logit = lambda p: math.log(p / (1 - p))  # noqa: E731
    return (
        math.log((1 - safe) / (1 - target)) / (logit(target) - logit(safe)),
        math.log((1 - target) / (1 - toxic)) / (logit(toxic) - logit(target)),
    )


def says(design, outcomes):
    n, y = len(outcomes), sum(outcomes)
    low, high = interval(design)
    if n == 0:
        return None
    if design.stay_on_one_of_three and (n, y) == (3, 1):
        return "stay"
    if y / n > high + 1e-12 or p_too_toxic(design.target, n, y) > design.elimination_cutoff:
        return "down"
    return "up" if y / n <= low + 1e-12 else "stay"


def survivors(design, seen, levels):
    """How many doses are left when the first `levels` are judged."""
    risk = [p_too_toxic(design.target, len(each), sum(each)) for each in seen]
    if design.extra_safe and risk[0] > design.elimination_cutoff - design.offset:
        return 0
    return next((k for k in range(levels) if risk[k] > design.elimination_cutoff), len(seen))


def pool(seen, low, high):
    return [outcome for each in seen[low : high + 1] for outcome in each]


def mtd(design, seen, left):
    left = min(left, survivors(design, seen, len(seen)))
    tried = [k for k in range(left) if seen[k]]
    if not tried:
        return None
    n, y = np.array([(len(seen[k]), sum(seen[k])) for k in tried]).T
    weights = 1 / stats.beta.var(y + 0.05, n - y + 0.05)
    fit = optimize.isotonic_regression((y + 0.05) / (n + 0.1), weights=weights).x
    nudged = fit + 1e-10 * np.arange(len(fit))
    allowed = fit <= (interval(design)[1] if design.bound_mtd else 1)
    return tried[np.argmin(abs(nudged[allowed] - design.target))] if allowed.any() else None


class Trial:
    """Feed it a simulated trial's patients; `allowed` says where each may go."""

    def __init__(self, design):
        self.design = design
        self.patients = []
        self.cohort = []
        self.left = len(design.doses)
        self.level = design.doses.index(design.start_dose) if design.start_dose else 0
        self.sizes = np.broadcast_to(design.cohort_size, self.left).tolist()
        self.titrating = design.titration and max(self.sizes) > 1 and self.level < self.left - 1
        self.size = 1 if self.titrating else self.sizes[self.level]
        self.cohorts = Fraction(self.size, self.sizes[self.level])
        self.stop = None

    def add(self, patient):
        patient = patient | {"level": self.design.doses.index(patient["dose"])}
        self.patients.append(patient)
        if patient["group"] == "C":
            self.cohort.append(patient)

    def seen(self, now):
        known = [p for p in self.patients if p["limit_time"] <= now]
        return [[p["dlt"] for p in known if p["level"] == k] for k in range(len(self.design.doses))]

    def judge_each_outcome(self, now):
        for moment in (p["limit_time"] for p in self.patients if p["limit_time"] <= now):
            seen = self.seen(moment)
            self.left = min(self.left, survivors(self.design, seen, len(seen)))

    def closed(self, now):
        here = self.seen(now)[self.level]
        to_come = sum(p["level"] == self.level for p in self.patients) - len(here)
        to_come += self.size - len(self.cohort)
        return (
            self.level > 0
            and any(p["dlt"] and p["limit_time"] <= now for p in self.cohort)
            and all(says(self.design, here + [0] * k) == "down" for k in range(to_come + 1))
        )

    def allowed(self, now):
        safeguards = self.design.safeguards
        if safeguards:
            self.judge_each_outcome(now)
        if self.level >= self.left:
            self.decide(now)
        elif len(self.cohort) == self.size or (safeguards and self.closed(now)):
            if any(p["limit_time"] > now for p in self.cohort):
                return [("B", level) for level in self.backfill(now)]
            self.decide(now)
        return [] if self.stop else [("C", self.level)]

    def backfill(self, now):
        design, seen = self.design, self.seen(now)
        if not design.backfill or len(self.patients) == design.n_max:
            return []
        responded = [
            p["level"]
            for p in self.patients
            if p["response"] and p["time_arrival"] + p["time_response"] <= now
        ]
        levels = []
        for b in range(self.level):
            if says(design, seen[b]) == says(design, pool(seen, b, b + 1)) == "down":
                break
            if design.safeguards and says(design, seen[b]) == "down":
                break
            assigned = sum(p["level"] == b for p in self.patients)
            active = any(level <= b for level in responded) or not design.backfill_needs_response
            if active and seen[b] and assigned < design.n_cap:
                levels.append(b)
        return {"highest": levels[-1:], "lowest": levels[:1], "random": levels}[design.assign]

    def decide(self, now):
        design, seen, c = self.design, self.seen(now), self.level
        self.left = min(self.left, survivors(design, seen, c + 1))
        if not self.left:
            self.stop = "safety"
            return
        own = says(design, seen[c])
        conflicts = [
            b
            for b in range(c)
            if says(design, seen[b]) == "down" or (says(design, seen[b]), own) == ("stay", "up")
        ]

        def called_for(b):
            verdict = says(design, pool(seen, b, c))
            if verdict != "down":
                return c + 1 if verdict == "up" else c
            safe = [j for j in range(b, c) if says(design, pool(seen, b, j)) != "down"]
            return max(safe, default=b - 1)

        level = called_for(max(conflicts, default=c))
        if design.safeguards:
            floor = {b: c if says(design, seen[b]) == "stay" else -1 for b in conflicts}
            level = min([called_for(c), *(max(called_for(b), floor[b]) for b in conflicts)])
        level = min(max(level, 0), self.left - 1)
        size = self.sizes[level]
        if self.titrating and not any(pool(seen, 0, len(seen))):
            self.titrating = level < self.left - 1
            size = 1 if self.titrating else size
        elif self.titrating:
            self.titrating = False
            if c < self.left and not (conflicts and level < c) and self.sizes[c] > 1:
                level, size = c, self.sizes[c] - 1
        self.cohorts += Fraction(size, self.sizes[level])
        if (level, size) == (c, self.sizes[c]) and len(seen[c]) >= (design.n_stop or math.inf):
            self.stop = "n_stop"
        elif len(self.patients) + size > (design.n_max or math.inf) or (
            self.cohorts > (design.n_cohorts or math.inf)
        ):
            self.stop = "size"
        self.level, self.size, self.cohort = level, size, []
