"""Every check of a growth fit. Each takes the finished result, gives notes, and changes no number."""

from __future__ import annotations

from dataclasses import replace

from annuli.curves.diagnosis import asymptote_notes, table_notes, undetermined_notes
from annuli.growth import diagnosis, units
from annuli.growth.effects_integral import integral_notes
from annuli.growth.fit_checks import data_notes
from annuli.growth.result import GrowthResult
from annuli.growth.search import finer_nodes, has_settled
from annuli.growth.sexes import sex_notes
from annuli.growth.spread_checks import spread_notes
from annuli.inference.bootstrap import bootstrap_notes
from annuli.inference.limits_of_fit import bound_notes
from annuli.inference.uncertainty import Draws
from annuli.notes import Note
from annuli.survey.measured import unaged_rows
from annuli.survey.signs import picking_notes


def growth_notes(fit: GrowthResult, of_options: list[Note]) -> list[Note]:
    of_data = data_notes(fit)
    notes = of_data + _optimum_notes(fit, of_data) + diagnosis.model_notes(fit.search.setup)
    notes += (
        _effect_notes(fit)
        + integral_notes(fit.effects_integral)
        + _tag_notes(fit)
        + _source_notes(fit)
        + _interval_notes(fit)
    )
    notes += sex_notes(fit) + spread_notes(fit) + diagnosis.outlier_notes(fit.outlier_chances)
    # What is wrong with the data comes first, since it may be the cause of the other doubts.
    of_tables = _table_notes(fit)
    doubts = [note for note in of_tables if note.level != "info"]
    return doubts + notes + of_options + _quadrature_notes(fit) + [n for n in of_tables if n.level == "info"]


def _optimum_notes(fit: GrowthResult, of_data: list[Note]) -> list[Note]:
    found, groups, effects, values = fit.search, fit.model.groups, fit.model.effects, fit.estimates.values()
    longest = found.longest({f"{source}_outlier": own for source, own in fit.outlier_chances.items()})
    bounded = [name for name in values if not name.startswith(("outlier", "rho"))]
    noted = [name for name in groups.names(effects.sds) if values[name] == 0] if effects else []
    return (
        found.optimum.notes(ignore=found.moot + noted)
        + undetermined_notes(fit.estimates, of_data, fit.remedy_of_few_years(fit.fish))
        + bound_notes(found.optimum, bounded, fit.dispersion)
        + [note for name in groups.names(["linf"]) for note in asymptote_notes(fit.estimates, longest, name)]
        + (found.inverse.notes() if found.inverse else [])
    )


def _effect_notes(fit: GrowthResult) -> list[Note]:
    effects = fit.model.effects
    return units.unit_notes(fit.model, effects, fit.estimates, fit.units.saved) if effects else []


def _tag_notes(fit: GrowthResult) -> list[Note]:
    setup = fit.search.setup
    if fit.age_at_release is None:
        return []
    if setup.max_age and fit.settings["release_age"] == "fixed":
        return diagnosis.limit_notes(fit.data["tags"], fit.age_at_release, setup.max_age)
    if fit.converged and fit.model.random_ages and set(fit.data) == {"tags"}:
        return diagnosis.age_distribution_notes(setup, fit.estimates)
    return []


def _source_notes(fit: GrowthResult) -> list[Note]:
    if not fit.converged or fit.search.inverse:
        return []
    halved = 2.0 if diagnosis.biased_sds(fit.search.setup) else 1.0  # what free ages do to the variance
    return diagnosis.disagreement_notes(fit.search.by_source, fit.estimates, halved * fit.dispersion)


def _interval_notes(fit: GrowthResult) -> list[Note]:
    notes = fit.cluster_notes(fit.fish, fit.model.groups.names(fit.model.kind.names[:2]))
    if count := fit.settings.get("bootstrap"):
        notes += bootstrap_notes(count - (fit.failed_replicates or 0), count)
    if fit.search.inverse and not isinstance(fit.distribution, Draws):
        message = "Without the bootstrap, the intervals treat the assigned ages as exact and are too narrow."
        notes.append(Note("ages_taken_as_known", message))
    return notes


def _quadrature_notes(fit: GrowthResult) -> list[Note]:
    if not (check := fit.quadrature) or has_settled(check, fit.search.optimum):
        return []
    nodes = int(check["nodes"])
    message = (
        f"Going from {nodes} to {finer_nodes(nodes)} quadrature nodes changes the nll by "
        f"{check['nll_change']:.2g}, and the estimates by about {check['shift_in_se']:.1g} se."
    )
    return [Note("quadrature", message)]


def _table_notes(fit: GrowthResult) -> list[Note]:
    design = fit.search.design
    notes = list(design.notes) if design else []
    for source, table in fit.data.items():
        if source == "lengths":  # only their shares count, so raised counts hardly matter
            notes += [note for note in table.notes if note.code not in ("raised_counts", "plus_group")]
            continue
        if source == "ages" and design and "lengths" not in fit.data:
            unused = {why: rows[~unaged_rows(table)[rows]] for why, rows in table.reasons.items()}
            table = replace(table, reasons={why: rows for why, rows in unused.items() if len(rows)})
        elif source == "ages" and "by_length" not in fit.settings:
            notes += picking_notes(table)
        notes += table_notes(table, fit.settings)
    return notes
