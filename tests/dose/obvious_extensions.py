"""Partial follow-up and BOIN12, worked out slowly from the patients."""

from scipy.stats import beta


def left_after(design, patients, now, current, left, fewest):
    """How many doses are not eliminated."""
    for dose in range(1, min(current, left) + 1):
        n, dlt, _ = at_dose(design, patients, now, dose)
        if n >= fewest and beta.sf(design.target, 1 + dlt, 1 + n - dlt) > 0.95:
            return dose - 1
    return left


def at_dose(design, patients, now, dose):
    """The treated, their DLTs so far, and each pending patient's follow-up in windows."""
    here = [each for each in patients if each["dose"] == dose]
    dlt = sum(each["dlt"] and each["limit_time"] <= now for each in here)
    starts = [each["time_arrival"] for each in here if each["limit_time"] > now]
    return len(here), dlt, [(now - start) / design.dlt_window for start in starts]


def move(design, patients, now, low, high):
    """1, 0 or -1 for the pool of these doses; None without patients."""
    treated = seen = expected = 0
    for dose in range(low, high + 1):
        n, dlt, pending = at_dose(design, patients, now, dose)
        p = (dlt + design.target / 2) / (n - len(pending) + 1)
        treated, seen = treated + n, seen + dlt
        expected += dlt + p / (1 - p) * (len(pending) - sum(pending))
    if not treated:
        return None
    if seen / treated < design.target:
        return int(expected / treated <= design.lambda_e)
    return -int(expected / treated >= design.lambda_d)


def partial_follow_up(design, patients, now, current, left):
    """The next cohort's dose, "wait" or "stop"; and the doses left."""
    left = left_after(design, patients, now, current, left, 3)
    if not left:
        return "stop", left
    own = move(design, patients, now, current, current)
    low = current
    if design.backfill:
        odd = (0, -1) if own == 1 else (-1,)
        lower = [at for at in range(1, current) if move(design, patients, now, at, at) in odd]
        low = max(lower, default=current)
    wanted = current + move(design, patients, now, low, current)
    if wanted < current:
        kept = [at for at in range(low, current) if move(design, patients, now, low, at) != -1]
        wanted = max(kept, default=low - 1)
    dose = max(1, min(wanted, left))
    n, dlt, pending = at_dose(design, patients, now, current)
    if dose < current and (dlt / n >= design.lambda_d or current > left):
        return dose, left
    too_recent = dose > current and min(pending, default=1) < design.min_follow_up
    return "wait" if len(pending) / n > design.max_pending or too_recent else dose, left


def backfill_dose(design, patients, now, current, left):
    """The highest open dose, for a design that needs no response."""
    found = None
    for dose in range(1, min(current - 1, left) + 1):
        if {move(design, patients, now, dose, high) for high in (dose, dose + 1)} == {-1}:
            break
        if 0 < at_dose(design, patients, now, dose)[0] < design.n_cap:
            found = dose
    return found


def worth(design, patients, dose):
    """The posterior of the dose's utility, and whether it is active enough."""
    here = [each for each in patients if each["dose"] == dose]
    value = dict(zip([(0, 1), (0, 0), (1, 1), (1, 0)], design.utilities, strict=True))
    x = sum(value[each["dlt"], each["response"]] for each in here) / 100
    responses = sum(each["response"] for each in here)
    futile = beta.cdf(design.min_response, 1 + responses, 1 + len(here) - responses) >= 0.9
    return (1 + x, 1 + len(here) - x), not futile


def boin12(design, patients, now, current):
    """The doses that the next cohort may get."""
    left = left_after(design, patients, now, len(design.doses), len(design.doses), 1)
    admissible = [dose for dose in range(1, left + 1) if worth(design, patients, dose)[1]]
    n, dlt, _ = at_dose(design, patients, now, current)
    if dlt / n >= design.lambda_d or current > left:
        return [dose for dose in admissible if dose < max(current, 2)][-1:]
    untried = current < left and not at_dose(design, patients, now, current + 1)[0]
    if n >= 9 and current in admissible and untried:
        return [current + 1]
    highest = current if dlt / n > design.lambda_e and n >= 6 else current + 1
    t, r, (u1, u2, u3, _) = design.target, design.min_response, design.utilities
    benchmark = (100 + u1 * (1 - t) * r + u2 * (1 - t) * (1 - r) + u3 * t * r) / 200
    chances = {
        dose: beta.sf(benchmark, *worth(design, patients, dose)[0])
        for dose in admissible
        if current - 1 <= dose <= highest
    }
    return [dose for dose, p in chances.items() if p > max(chances.values()) * (1 - 1e-9)]


def best_dose(design, patients, mtd):
    tried = sorted({each["dose"] for each in patients if each["dose"] <= (mtd or 0)})
    posteriors = {dose: worth(design, patients, dose) for dose in tried}
    means = {dose: round(a / (a + b), 9) for dose, ((a, b), ok) in posteriors.items() if ok}
    return max(means, key=means.get, default=None)
