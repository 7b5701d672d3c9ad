"""Several fits of the same data: AIC weights, an averaged curve, and likelihood-ratio tests."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annuli.curves.samples import AGE_COLUMNS, MODE_COLUMNS, TAG_COLUMNS
from annuli.data.table import Table
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, listing
from annuli.growth.fit import fit_growth
from annuli.growth.result import GrowthResult
from annuli.inference.estimates import Z95
from annuli.inference.result import Result
from annuli.notes import Note
from annuli.storage import storable

if TYPE_CHECKING:
    import pandas as pd

_MEASURED = {"ages": AGE_COLUMNS, "tags": TAG_COLUMNS, "modes": MODE_COLUMNS}


def _what_is_modelled(fit: Result) -> dict[str, Any]:
    """Likelihoods compare only if they are densities of the same things."""
    settings = fit.settings
    return {
        "their kind of model": fit.function,
        "their treatment of release ages": settings.get("release_age") if "tags" in fit.data else None,
        "their data": {
            source: sorted(zip(*(table[name].tolist() for name in _MEASURED[source]), strict=True))
            for source, table in fit.data.items()
        },
        "their weights": settings.get("weights"),
        "their priors": settings.get("priors"),
        "how they take ages to be sampled or read": [
            bool(settings.get("ageing_sd") or settings.get("ageing_cv")),
            settings.get("by_length"),
            settings.get("size_limits"),
        ],
    }


def _check_comparable(fits: Mapping[str, Result]) -> None:
    for name, fit in fits.items():
        if getattr(fit, "function", None) not in ("fit_growth", "fit_increments"):
            raise DataError(f"{name} is not a result of fit_growth or fit_increments.")
        if fit.settings.get("release_age") == "inverse":
            raise DataError(
                f"{name} uses release_age='inverse', whose ages depend on the curve, so its "
                "likelihood compares with no other."
            )
    (first, expected), *others = ((name, _what_is_modelled(fit)) for name, fit in fits.items())
    for name, found in others:
        for what in expected:
            if found[what] != expected[what]:
                raise DataError(
                    f"The likelihoods of {first} and {name} are not comparable: they differ in {what}."
                )


def _free(fit: Result) -> int:
    return round(fit.aic / 2 - fit.nll)


def _test(simpler: Result, fuller: Result) -> dict[str, float]:
    from scipy.special import chdtrc

    statistic, df = 2 * (simpler.nll - fuller.nll), _free(fuller) - _free(simpler)
    if not (simpler.converged and fuller.converged):
        raise DataError("A likelihood-ratio test needs two fits that converged.")
    if df < 1 or statistic < -0.01:
        raise DataError(
            "The simpler fit must be a special case of the fuller one: with "
            "fewer parameters, and no better a fit."
        )
    return {"statistic": max(statistic, 0.0), "df": df, "p": float(chdtrc(df, max(statistic, 0.0)))}


def likelihood_ratio(fit: Result, other: Result | None = None) -> pd.DataFrame:
    """Tests of nested fits, in either order. Given one growth fit with groups, it tests each parameter of
    the curve for being shared, and then all of them.

    The p-values are too small where an sd is biased (`sd_biased`), and too large for a value on a bound.
    """
    import pandas as pd

    if other is not None:
        _check_comparable({"the first fit": fit, "the second": other})
        return pd.DataFrame(
            [_test(*sorted((fit, other), key=_free))], index=pd.Index(["the simpler fit"], name="hypothesis")
        )
    if not isinstance(fit, GrowthResult) or "by" not in fit.settings:
        raise DataError("Give two nested fits, or one growth fit with groups.")
    _check_comparable({"the fit": fit})
    free = {name.partition("[")[0] for name in np.array(fit.estimates.names)[~fit.estimates.fixed]}
    separate = [name for name in fit.model.kind.names if name in fit.model.groups.separate and name in free]
    settings = {
        name: value
        for name, value in fit.arguments().items()
        if name not in ("profile", "bootstrap", "cluster", "start")
    }
    tests = {}
    for names in [[name] for name in separate] + [separate] * (len(separate) > 1):
        simpler = fit_growth(**fit.data, **settings | {"shared": [*settings.get("shared", []), *names]})  # type: ignore[arg-type]
        tests[f"same {', '.join(names)}"] = _test(simpler, fit)
    return pd.DataFrame.from_dict(tests, orient="index").rename_axis("hypothesis")


def compare(fits: Mapping[str, GrowthResult] | Sequence[GrowthResult | str], **options: Any) -> Comparison:
    """Rank growth fits by AIC. Names of curves are first fitted with the options, as fit_growth takes
    them."""
    named = dict(fits) if isinstance(fits, Mapping) else {}
    for i, fit in enumerate(() if isinstance(fits, Mapping) else fits, 1):
        fit = fit_growth(curve=fit, **options) if isinstance(fit, str) else fit
        name = getattr(fit, "settings", {}).get("curve", "fit")
        named[f"{name} ({i})" if name in named else name] = fit
    if len(named) < 2:
        raise DataError("compare needs at least two fits.")
    _check_comparable(named)
    if not all(isinstance(fit, GrowthResult) for fit in named.values()) or not any(
        fit.converged for fit in named.values()
    ):
        raise DataError("compare needs results of fit_growth, at least one of which converged.")
    notes = [
        Note("not_converged", f"{name} did not converge, and has no weight.")
        for name, fit in named.items()
        if not fit.converged
    ]
    notes += [
        Note("not_determined", f"In {name}, the data do not determine {listing(vague)}.")
        for name, fit in named.items()
        if (vague := fit.estimates.undetermined())
    ]
    if any(note.code == "sd_biased" for fit in named.values() for note in fit.notes):
        notes.append(
            Note(
                "sd_biased",
                "Free release ages shrink the sd, which up to doubles the differences "
                "in AIC. Use release_age='random'.",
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
                "Unknown ages are lognormal from t0 in the curves that have "
                "one, and from zero in the others. "
                "The AIC judges that choice together with the curve. Compare the "
                "curves on the aged fish alone too.",
            )
        )
    return Comparison(notes=notes, settings={}, fits=named)


@storable
@dataclass(repr=False, eq=False, kw_only=True)
class Comparison(Presentable):
    function = "compare"

    fits: dict[str, GrowthResult]

    @property
    def table(self) -> pd.DataFrame:
        """By fit, best first: nll, parameters, aic, delta_aic and the Akaike weight."""
        import pandas as pd

        rows = {
            name: {"nll": fit.nll, "parameters": _free(fit), "aic": fit.aic if fit.converged else np.nan}
            for name, fit in self.fits.items()
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit").sort_values("aic")
        table["delta_aic"] = table["aic"] - table["aic"].min()
        support = np.nan_to_num(np.exp(-0.5 * table["delta_aic"].to_numpy()))
        return table.assign(weight=support / support.sum())

    def predict(self, ages: ArrayLike, group: object = None) -> pd.DataFrame:
        """The weighted mean curve. Its standard error includes the spread among the curves."""
        import pandas as pd

        weights = self.table["weight"]
        chosen = {name: self.fits[name] for name in weights.index[weights > 0]}
        bands = [
            fit.predict(ages, fit.label(group if "by" in fit.settings else None)) for fit in chosen.values()
        ]
        weight, (means, ses) = (
            weights[list(chosen)].to_numpy(),
            (np.array([band[column] for band in bands]) for column in ("mean", "se")),
        )
        mean = weight @ means
        se = np.sqrt(weight @ (ses**2 + (means - mean) ** 2))
        return pd.DataFrame(
            {
                "age": bands[0]["age"],
                "mean": mean,
                "se": se,
                "lower": mean - Z95 * se,
                "upper": mean + Z95 * se,
            }
        )

    @property
    def title(self) -> str:
        return f"Comparison of {len(self.fits)} growth fits"

    @property
    def verdict(self) -> str:
        return (
            f"{self.table.index[0]} has the lowest AIC, and {self.table['weight'].iloc[0]:.0%} of the weight."
        )

    def is_sound(self) -> bool:
        return all(fit.converged for fit in self.fits.values())

    def sources(self) -> dict[str, Table]:
        return next(iter(self.fits.values())).data

    def call(self) -> str:
        return "".join(
            [
                "annuli.compare({\n",
                *(f"    {name!r}: {' '.join(fit.call().split())},\n" for name, fit in self.fits.items()),
                "})",
            ]
        )

    def describe(self) -> str:
        return (
            "Each fit's weight is proportional to exp(−ΔAIC / 2). The averaged curve's interval "
            "includes the spread among the curves."
        )

    def summary(self) -> list[list[str]]:
        rows = (
            [name, f"{nll:.3f}", f"{count:.0f}", f"{delta:.2f}".replace("nan", ""), f"{weight:.3f}"]
            for name, (nll, count, _, delta, weight) in zip(
                self.table.index, self.table.to_numpy(), strict=True
            )
        )
        return [["", "nll", "parameters", "ΔAIC", "weight"], *rows]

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
