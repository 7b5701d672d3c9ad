"""The choice among the scout's starts, and the guard against the fit sliding into a comb of cohorts."""

from __future__ import annotations

import numpy as np

from annuli.arrays import Columns
from annuli.notes import Note
from annuli.seasonal.direct import DirectModel
from annuli.seasonal.scout import MOST_FISH, Scout
from annuli.seasonal.solution import GEAR, Solution

_CLOSE = 6.0  # a rival within this much nll is reported
WORTH_A_FIT = 25.0


def search(model: DirectModel) -> tuple[Solution, Columns, list[Note]]:
    """The best solution, a table of the distinct candidates, and what must be said about them."""
    scout = Scout(model)
    starts = scout.starts()
    scores = np.array([start.score for start in starts])
    # Where free weights confirm more than one candidate, their sharper likelihood helps to choose.
    few = model.series.abridged(24, MOST_FISH)
    close = [i for i, start in enumerate(starts) if start.score < scores[0] + WORTH_A_FIT]
    rough = {i: model.solve_once(few, *model.relabelled(*starts[i][1:]), most_steps=25) for i in close}
    trusted = bool(model.given.keys() & {"linf", "k"})
    confirmed = {
        i: fit.nll + 2 * fit.free
        for i, fit in rough.items()
        if trusted or not scout.has_slid(starts[i].values, fit)
    }
    for i, penalised in confirmed.items():
        scores[i] += 0.5 * (penalised - confirmed.get(0, min(confirmed.values())))
    order = np.argsort(scores)
    best, notes, solution = starts[order[0]], [], None
    if order[0] in confirmed:
        fit = rough[order[0]]
        solution = model.solve(*model.relabelled(fit.optimum.named(), fit.cohorts.birth_date), tied=False)
        solution = (
            _with_gear(model, solution, scout)
            if trusted or not scout.has_slid(best.values, solution)
            else None
        )
    if solution is None:
        solution = model.solve(*model.relabelled(*best[1:]), tied=True)
        message = (
            "With free weights the direct fit slid towards a slow curve whose many cohorts can imitate any "
            "histogram: the modes are blurred, or stray from one curve. The weights were therefore tied "
            "towards a common age composition, which often misses growth by a third or more. Check the "
            "figure; a known max_age, birth_date or linf may keep the cohorts apart."
        )
        notes.append(Note("weights_tied", message))
    # The fit stands for the start from which it came, and for any other that lies where it ended.
    found, own = solution.optimum.named(), order[0]
    others = [i for i in order[1:].tolist() if scout.has_slid(starts[i].values, solution)]
    table: Columns = {
        name: np.array([found[name], *(starts[i].values[name] for i in others)])
        for name in ("linf", "k", "amplitude", "peak")
    }
    table["excess_nll"] = np.append(0.0, scores[others] - scores[own])
    if others and table["excess_nll"][1] < _CLOSE:
        message = (
            f"A distant solution fits nearly as well, near linf {table['linf'][1]:.3g} and k "
            f"{table['k'][1]:.2g}. The intervals leave it out. "
            "Give those as start to see it; a known birth_date, max_age or linf may settle the choice."
        )
        notes.append(Note("rival_solution", message))
    return solution, table, notes


def _with_gear(model: DirectModel, plain: Solution, scout: Scout) -> Solution:
    """A gear that misses small fish makes young cohorts look longer, and k too small. Its logistic
    selectivity joins the model on request, or where it clearly improves the fit."""
    wanted = model.settings["selectivity"] or bool((model.fixed | model.given).keys() & set(GEAR))
    if model.settings["selectivity"] is False and not wanted:
        return plain
    values, small = plain.optimum.named(), model.series.quantile(0.04)
    gear = {"l50": small, "lto95": max(2 * model.least_sd, 0.15 * small)} | {
        name: model.given[name] for name in GEAR if name in model.given
    }
    trial = model.solve_once(model.series, values | gear, plain.cohorts.birth_date, most_steps=10)
    if not wanted and (plain.nll - trial.nll < _CLOSE * trial.dispersion or scout.has_slid(values, trial)):
        return plain
    solution = model.solve(*model.relabelled(trial.optimum.named(), trial.cohorts.birth_date), tied=False)
    sound = (
        solution.optimum.converged
        and not solution.optimum.at_limit[-2]
        and not scout.has_slid(values, solution)
    )
    return solution if wanted or sound else plain
