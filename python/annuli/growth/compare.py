"""Several fits of the same data: their AIC weights and their averaged curve."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.curves.clusters import Clustering
from annuli.curves.comparable import check_comparable, parameter_count
from annuli.data.table import Table
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, check_choice, listing
from annuli.growth.fit import fit_growth
from annuli.growth.result import GrowthResult
from annuli.inference.estimates import Z95
from annuli.notes import Note, no_effect
from annuli.options.kinds import ANYTHING, list_of

if TYPE_CHECKING:
    import pandas as pd

_CRITERIA = {"aic": "AIC", "aicc": "AICc"}
_FITS = list_of(ANYTHING, "a list of fits or of names of curves")  # check_comparable judges each


def compare(
    fits: Mapping[str, GrowthResult] | Sequence[GrowthResult | str], *, criterion: str = "aic", **options: Any
) -> Comparison:
    """Rank growth fits to the same data.

    Args:
        fits: Fits, or names of curves that are to be fitted first.
        criterion: "aic", or "aicc" for its correction for small samples.
        **options: With names of curves, the data and options of `fit_growth`.

    Returns:
        The ranking, which can also predict from the fits together.

    Examples:
        ```python
        import annuli

        annuli.compare(["vb", "gompertz"], ages=annuli.simulate_growth().ages)
        ```
    """
    check_choice("criterion", criterion, _CRITERIA)
    for option in options:
        check_choice(
            "option of compare",
            option,
            [name for name in signature(fit_growth).parameters if name != "curve"],
        )
    if not isinstance(fits, Mapping):
        fits = _FITS.check("fits", fits)
    fitted_here = not isinstance(fits, Mapping) and any(isinstance(fit, str) for fit in fits)
    named = dict(fits) if isinstance(fits, Mapping) else {}
    for i, fit in enumerate(() if isinstance(fits, Mapping) else fits, 1):
        fit = fit_growth(curve=fit, **options) if isinstance(fit, str) else fit
        name = getattr(fit, "settings", {}).get("curve", "fit")
        named[f"{name} ({i})" if name in named else name] = fit
    if len(named) < 2:
        raise DataError("compare needs at least two fits.")
    check_comparable(named)
    if not all(isinstance(fit, GrowthResult) for fit in named.values()) or not any(
        fit.converged for fit in named.values()
    ):
        raise DataError("compare needs results of fit_growth, at least one of which converged.")
    ranked = Comparison(notes=[], settings={} if criterion == "aic" else {"criterion": criterion}, fits=named)
    best = min(
        (name for name, fit in named.items() if fit.converged), key=lambda name: ranked.merit(name, criterion)
    )
    notes = no_effect(**dict.fromkeys(() if fitted_here else options, "on fits that are already made"))
    notes += [
        Note("not_converged", f"{name} did not converge, and has no weight.", "info")
        for name, fit in named.items()
        if not fit.converged
    ]
    notes += [
        Note("not_determined", f"In {name}, the data do not determine {listing(vague)}.", "info")
        for name, fit in named.items()
        if name != best and (vague := fit.estimates.undetermined())
    ]
    notes += [
        replace(note, message=f"In {best}: {note.message}")
        for note in named[best].notes
        if note.level != "info"
    ]
    if any(note.code == "sd_biased" for fit in named.values() for note in fit.notes):
        notes.append(
            Note(
                "sd_biased",
                "Free release ages shrink the sd, which up to doubles the differences in AIC. "
                "Use release_age='random'.",
            )
        )
    latent = [
        fit.model
        for fit in named.values()
        if fit.model.latent_true_ages or (fit.model.random_ages and "tags" in fit.data)
    ]
    if len({"t0" in model.kind.names for model in latent}) > 1:
        notes.append(
            Note(
                "age_distributions_differ",
                "Unknown ages are lognormal from t0 in the curves that have one, "
                "and from zero in the others. The AIC judges that choice together with the curve. "
                "Compare the curves on the aged fish alone too.",
            )
        )
    if clustering := ranked.clustering:
        message = (
            f"Fish of one {clustering.name} may be alike, so each nll was divided by the design effect, "
            f"{max(clustering.design_effect, 1.0):.3g}, before the AIC was taken."
        )
        notes.append(Note("clustered", message))
    return replace(ranked, notes=notes)


@dataclass(repr=False, eq=False, kw_only=True)
class Comparison(Presentable):
    """Growth fits in order of merit, as `compare` returns them.

    Attributes:
        fits: Each fit, by name.

    Examples:
        ```python
        import annuli

        annuli.compare(["vb", "gompertz"], ages=annuli.simulate_growth().ages).table
        ```
    """

    function = "compare"

    fits: dict[str, GrowthResult]

    @property
    def criterion(self) -> str:
        return str(self.settings.get("criterion", "aic"))

    @property
    def clustering(self) -> Clustering | None:
        """That of the fit with the highest likelihood, whose scores are least inflated by misfit."""
        return min((fit for fit in self.fits.values() if fit.converged), key=lambda fit: fit.nll).clustering

    def merit(self, name: str, criterion: str) -> float:
        """A fit's AIC or AICc. With clusters, the quasi-likelihood form (Burnham and Anderson 2002)."""
        fit, clustering = self.fits[name], self.clustering
        own = float(getattr(fit, criterion)) if fit.converged else math.nan
        if not clustering:
            return own
        return 2 * (fit.nll / max(clustering.design_effect, 1.0) + parameter_count(fit)) + own - fit.aic

    @property
    def table(self) -> pd.DataFrame:
        """By fit, best first: nll, parameters, aic, delta_aic and the Akaike weight; then aicc and
        delta_aicc. The order and the weights follow the criterion."""
        import pandas as pd

        rows = {
            name: {
                "nll": fit.nll,
                "parameters": parameter_count(fit),
                **{criterion: self.merit(name, criterion) for criterion in _CRITERIA},
            }
            for name, fit in self.fits.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit").sort_values(self.criterion)
        for name in _CRITERIA:
            table[f"delta_{name}"] = table[name] - table[name].min()
        support = np.nan_to_num(np.exp(-0.5 * table[f"delta_{self.criterion}"].to_numpy()))
        table["weight"] = support / support.sum()
        return table[["nll", "parameters", "aic", "delta_aic", "weight", "aicc", "delta_aicc"]]

    def predict(self, ages: ArrayLike, group: object = None) -> pd.DataFrame:
        """The weighted mean curve. Its standard error includes the spread among the curves."""
        return self._averaged(
            lambda fit: fit.predict(ages, fit.label(group if "by" in fit.settings else None)), "mean"
        )[["age", "mean", "se", "lower", "upper"]]

    def yearly_gain(self, lengths: ArrayLike, group: object = None) -> pd.DataFrame:
        """The weighted mean growth in a year from each length. Its limits include the spread among the
        curves."""
        return self._averaged(
            lambda fit: fit.yearly_gain(lengths, fit.label(group if "by" in fit.settings else None)), "gain"
        )

    def _averaged(self, table_of: Callable[[GrowthResult], pd.DataFrame], column: str) -> pd.DataFrame:
        """Each fit brings its own interval, and its distance from the mean of all."""
        weights = self.table["weight"].loc[lambda weight: weight > 0]
        tables, weight = [table_of(self.fits[name]) for name in weights.index], weights.to_numpy()
        own, upper = (np.array([table[name] for table in tables]) for name in (column, "upper"))
        mean = weight @ own
        among = (own - mean) ** 2
        reach = np.sqrt(weight @ (np.nan_to_num(upper - own) ** 2 + Z95**2 * among))
        lower = np.where(mean >= 0, np.maximum(mean - reach, 0.0), mean - reach)
        averaged = tables[0].assign(**{column: mean}, lower=lower, upper=mean + reach)
        if "se" in averaged:
            averaged["se"] = np.sqrt(weight @ (np.array([table["se"] for table in tables]) ** 2 + among))
        return averaged

    @property
    def title(self) -> str:
        return f"Comparison of {len(self.fits)} growth fits"

    @property
    def verdict(self) -> str:
        return (
            f"{self.table.index[0]} has the lowest {_CRITERIA[self.criterion]}, and "
            f"{self.table['weight'].iloc[0]:.0%} of the weight."
        )

    def sources(self) -> dict[str, Table]:
        return next(iter(self.fits.values())).data

    def call(self) -> str:
        return "".join(
            [
                "annuli.compare({\n",
                *(f"    {name!r}: {' '.join(fit.call().split())},\n" for name, fit in self.fits.items()),
                "})" if self.criterion == "aic" else f"}}, criterion={self.criterion!r})",
            ]
        )

    def describe(self) -> str:
        return (
            f"Each fit's weight is proportional to exp(−Δ{_CRITERIA[self.criterion]} / 2). "
            "The averaged curve's interval includes the spread among the curves."
        )

    def summary(self) -> list[list[str]]:
        columns = ["nll", "parameters", f"delta_{self.criterion}", "weight"]
        rows = (
            [name, f"{nll:.3f}", f"{count:.0f}", f"{delta:.2f}".replace("nan", ""), f"{weight:.3f}"]
            for name, nll, count, delta, weight in self.table[columns].itertuples()
        )
        return [["", "nll", "parameters", f"Δ{_CRITERIA[self.criterion]}", "weight"], *rows]

    def headline(self) -> dict[str, Any]:
        return {"table": json.loads(self.table.to_json(orient="index", double_precision=15))}

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        parameters = pd.concat(
            {name: fit.params for name, fit in self.fits.items()}, names=["fit"]
        ).reset_index()
        return {"comparison": self.table.reset_index(), "estimates": parameters}

    def drawings(self) -> dict[str, Drawing]:
        from annuli.growth import figures

        return {
            "curves": Drawing(
                "Each fit's curve, and their weighted mean with its 95% interval.",
                partial(figures.comparison, self),
            )
        }
