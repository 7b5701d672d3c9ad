"""A fit to aged fish that stand for measured ones: its weights, and the errors of that design.

A weighted nll is no likelihood, so its Hessian H alone is not the information. The estimates have the
covariance H^-1 B H^-1, where B is the variance of the gradient: the design's for the aged fish, and the
Hessian itself for all else (Binder 1983). The trace of H^-1 B counts the parameters for the AIC (Lumley and
Scott 2015).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from annuli import native
from annuli.arrays import Floats
from annuli.curves.resampling import Reweigh
from annuli.curves.samples import Part, Sample
from annuli.data.table import Table
from annuli.growth.kernels import FishOutputs
from annuli.growth.objective import likelihood_of
from annuli.growth.residuals import total_sd
from annuli.growth.setup import Setup
from annuli.inference.optimum import Optimum
from annuli.survey.design import Design, design_of
from annuli.survey.measured import survey_of

_MOST_LEVERAGE = 0.75


def design_for(settings: Mapping[str, Any], data: Mapping[str, Table]) -> Design:
    survey = survey_of(data["ages"], data.get("lengths"), settings.get("strata"))
    return design_of(survey, settings.get("class_width"))


def fish_scores(setup: Setup, optimum: Optimum, ages: Table) -> Floats:
    """The gradient of each aged fish's own nll, by parameter and fish."""
    labels, scores = setup.model.groups_of(ages), np.zeros((len(optimum.values), len(ages)))
    for (source, label), term in likelihood_of(optimum).terms.items():
        if source == "ages":
            kernel: Any = term.kernel
            output = kernel(term.slots @ optimum.values, native.threads(), True)
            own = term.weight * term.slots.T @ FishOutputs(*output[3:]).singly[1:]
            scores[:, labels == label] = own[:, setup.samples[source, label].place]
    return scores


def design_covariance(setup: Setup, optimum: Optimum, design: Design, ages: Table) -> tuple[Floats, float]:
    """With the design effect: the mean factor by which variances exceed those that H gives."""
    labels, scores = setup.model.groups_of(ages), fish_scores(setup, optimum, ages)
    inverse, free = optimum.covariance()[0], len(optimum.coordinates.free)
    hessian = np.zeros_like(inverse)
    for (source, label), term in likelihood_of(optimum).terms.items():
        if source == "ages":
            leverage = _leverage(setup, optimum, inverse, label, setup.samples[source, label])
            scores[:, labels == label] /= 1 - np.minimum(term.weight * leverage, _MOST_LEVERAGE)
            hessian += term.in_parameters(term.kernel(term.slots @ optimum.values, native.threads())).hessian
    variance = design.variance(scores)
    if all(source == "ages" for source, _ in setup.samples) and not setup.priors:
        covariance = inverse @ variance @ inverse
        counted = float(np.sum(inverse * variance))
    else:
        covariance = inverse + inverse @ (variance - hessian) @ inverse
        counted = free + float(np.sum(inverse * (variance - hessian)))
    return (covariance + covariance.T) / 2, counted / free if free else 1.0


def _leverage(setup: Setup, optimum: Optimum, inverse: Floats, label: str | None, sample: Sample) -> Floats:
    """The share of each fish's error that the curve follows, and so hides from its residual. Dividing by
    what is left is MacKinnon and White's (1985) correction for small samples."""
    model, values, age = setup.model, optimum.named(), sample.columns[0]
    label = model.groups.members(label)[0]
    curve, rows = (
        model.curve(values, label),
        [setup.names.index(model.groups.name(n, label)) for n in model.kind.names],
    )
    slopes, sd = (
        curve.sensitivity(age, sample.dates),
        total_sd(model, values, "ages", label, curve(age, sample.dates), age),
    )
    variance = np.einsum("in,ij,jn->n", slopes, inverse[np.ix_(rows, rows)], slopes)
    return np.asarray((variance / sd**2)[sample.place] * sample.worth)


def reweigher(setup: Setup, design: Design, ages: Table) -> Reweigh:
    labels = setup.model.groups_of(ages)
    rows = {part: labels == part[1] for part in setup.samples if part[0] == "ages"}

    def reweigh(times: dict[Part, Floats], random: np.random.Generator) -> dict[Part, Floats]:
        drawn = np.zeros(len(ages))
        for part in rows.keys() & times.keys():
            drawn[rows[part]] = times[part]
        weight = design.redrawn(random, drawn if rows.keys() & times.keys() else None)
        return times | {part: weight[own] for part, own in rows.items()}

    return reweigh
