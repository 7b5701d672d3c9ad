"""Figures of the hierarchical posterior."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from annuli.arrays import Ints
from annuli.data.tables.strata import label
from annuli.display.marks import curve_with_bands, fixed_margins, legend, opacity, plain_log_scale, title
from annuli.display.panels import draw_panels, mixture_panel
from annuli.display.style import GREY, INK, ORANGE, colour, length_label, plain
from annuli.errors import counted, shortened
from annuli.hierarchical.posterior import SD_FAMILIES
from annuli.inference.figures import traces as chain_traces
from annuli.inference.priors import parse_prior, prior_nll

if TYPE_CHECKING:
    from annuli.hierarchical.one_stage_result import OneStageResult
    from annuli.hierarchical.result import HierarchicalResult

_MOST_REGIONS = 23


def curves(fit: HierarchicalResult, figure: Figure) -> None:
    regions, modes = fit.regions[:_MOST_REGIONS], fit.modes_to_draw()
    count = len(regions) + (len(regions) > 1)
    across = min(count, 3)
    figure.set_size_inches(8, 4.5 if count == 1 else 0.5 + 2.5 * math.ceil(count / across))
    fixed_margins(figure, top=0.3, hspace=0.17)
    grid = figure.subplots(math.ceil(count / across), across, sharex=True, sharey=True, squeeze=False).ravel()
    aged = modes["age"][np.isfinite(modes["age"])]
    oldest = max(float(np.quantile(aged, 0.99)), fit.t0 + 2) if len(aged) else fit.age_range[1]
    ages = np.linspace(fit.t0, 1.1 * oldest, 80)
    for f, (axes, region) in enumerate(zip(grid, regions, strict=False)):
        rows = modes["region"] == f
        points, stratum = np.column_stack([modes["age"], modes["mean"]])[rows], modes["stratum"][rows]
        axes.add_collection(
            LineCollection([points[stratum == i] for i in np.unique(stratum)], colors=GREY, linewidths=0.5)
        )
        axes.plot(*points.T, ".", color=INK, ms=4, mew=0, alpha=opacity(len(points)))
        predicted = fit.predict(ages, region).drop(columns=["prediction_lower"])
        curve_with_bands(axes, predicted, colour(f), region)
        title(axes, f"{plain(region)}: {counted(len(np.unique(stratum)), 'stratum', 'strata')}")
        if count > 1:
            grid[count - 1].plot(ages, predicted["mean"], color=colour(f), lw=1)
    if count > 1:
        curve_with_bands(
            grid[count - 1], fit.predict(ages).drop(columns=["prediction_lower"]), INK, "overall"
        )
        title(grid[count - 1], "All regions, and the overall mean")
    for axes in grid[count:]:
        axes.set_visible(False)
    grid[0].set(xlim=(ages[0], ages[-1]), ylim=(0, 1.15 * modes["mean"].max()))
    figure.supxlabel("Age since t0 (years)" if fit.settings["t0"] is None else "Age (years)", fontsize=10)
    figure.supylabel(length_label(fit.length_unit), fontsize=10)


def cohorts(fit: OneStageResult, rows: Ints, figure: Figure) -> None:
    keys, histograms = fit.lengths.histograms(sample_size=fit.settings["sample_size"])
    strata, found = fit.by_stratum, fit.by_cohort
    panels = []
    for row in rows:
        stratum, unrelated = strata["stratum"][row], strata["unrelated"][row] > 0.5
        own = (found[name][found["stratum"] == stratum] for name in ("mean", "sd", "weight"))
        histogram = histograms[stratum]
        name = shortened(label(keys, stratum), 26)
        panels.append(
            mixture_panel(histogram.part(histogram.count > 0), own, name, ":" if unrelated else "-")
        )
    draw_panels(figure, panels, length_label(fit.length_unit))


def _overall(fit: HierarchicalResult) -> list[str]:
    return ["mu_linf", "mu_k", "sigma_linf", "sigma_k"] if len(fit.regions) > 1 else ["mu_linf", "mu_k"]


def priors(fit: HierarchicalResult, figure: Figure) -> None:
    names = _overall(fit)
    figure.set_size_inches(8, 1.3 * len(names) + 0.4)
    fixed_margins(figure, left=0.15, hspace=0.3)
    for axes, name in zip(figure.subplots(len(names) // 2, 2).ravel(), names, strict=True):
        draws, is_sd = fit.draws[name].ravel(), name.startswith("sigma")
        low, high = np.quantile(draws, [0.003, 0.997])
        edges = np.geomspace(min(low / 2, high / 120), high, 45) if is_sd else np.linspace(low, high, 45)
        heights = np.histogram(draws, edges)[0]
        axes.stairs(heights, edges, fill=True, color="#cfcfcf")
        for f, region in enumerate([] if is_sd or len(names) == 2 else fit.regions[:8]):
            axes.stairs(
                np.histogram(fit.draws[f"{name[3:]}[{region}]"], edges)[0],
                edges,
                color=colour(f),
                lw=0.9,
                label=plain(region),
            )
        prior = parse_prior(name, fit.settings["priors"][name], ["normal", *SD_FAMILIES])
        density = (np.log(edges) if is_sd else 0.0) - prior_nll(prior, edges)[0]
        axes.plot(edges, 0.5 * heights.max() * np.exp(density - density.max()), "--", color=INK, lw=1.2)
        axes.set(xlabel=name, yticks=[])
        if is_sd:
            plain_log_scale(axes, "x")
        axes.spines["left"].set_visible(False)
        if name == "mu_k" and len(names) > 2:
            legend(axes, fontsize=7)


def traces(fit: HierarchicalResult, figure: Figure) -> None:
    names = _overall(fit) + [f"k[{region}]" for region in fit.regions[:4] if len(fit.regions) > 1]
    sds = [name for name in names if name.startswith("sigma")]
    chain_traces({name: fit.draws[name] for name in names}, figure, logged=sds)


def screen_effect(fit: HierarchicalResult, figure: Figure) -> None:
    effect = fit.screen_effect
    rules = list(dict.fromkeys(effect["changed"][1:])) or ["k"]
    fixed_margins(figure, right=1.3, hspace=0.08, wspace=0.12)
    grid = figure.subplots(2, len(rules), sharey="row", sharex="col", squeeze=False)
    for row, name in zip(grid, ("k", "linf"), strict=True):
        for axes, rule in zip(row, rules, strict=True):
            rows = effect[effect["changed"].isin(["nothing", rule])].sort_values(rule)
            axes.axhspan(
                fit.params["lower"][f"mu_{name}"],
                fit.params["upper"][f"mu_{name}"],
                color=GREY,
                alpha=0.2,
                lw=0,
            )
            for f, region in enumerate(fit.regions[:8]):
                axes.plot(
                    rows[rule],
                    rows[f"{name}[{region}]"],
                    ".-",
                    color=colour(f),
                    lw=0.8,
                    ms=4,
                    label=plain(region),
                )
            axes.plot(rows[rule], rows[f"mu_{name}"], "o-", color=INK, ms=4, label="overall")
            axes.axvline(effect[rule][0], color=ORANGE, lw=0.6, ls=":")
            axes.set_xlabel(rule if name == "linf" else "")
            axes.tick_params(labelsize=8)
        row[0].set_ylabel(f"Median of {name}")
    legend(grid[0, -1], loc="upper left", bbox_to_anchor=(1, 1))
