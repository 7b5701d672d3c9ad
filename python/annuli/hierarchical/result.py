"""The posterior of regional growth."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from annuli.arrays import Columns, Floats
from annuli.cohorts.result import LengthResult
from annuli.cohorts.rivals import Pair, own_draws
from annuli.curves.bands import checked_ages, with_prediction
from annuli.curves.curve import Curve
from annuli.curves.gain import checked_lengths, typical_lengths
from annuli.data.tables.modes import Modes
from annuli.display.presentable import Drawing
from annuli.errors import DataError, check_choice, counted
from annuli.hierarchical.curve import PosteriorCurve
from annuli.hierarchical.full_density import full_problem
from annuli.hierarchical.posterior import SD_FAMILIES, Posterior, RegionalModes, latent_draws
from annuli.inference.optimum import Problem
from annuli.inference.priors import Priors, parse_prior
from annuli.inference.uncertainty import Draws
from annuli.options.fits import SAMPLE, SAMPLE_CURVES

if TYPE_CHECKING:
    import pandas as pd

_LATENT_DRAWS = 1000


@dataclass(repr=False, eq=False, kw_only=True)
class HierarchicalResult(LengthResult):
    """Growth by region, as `fit_hierarchical` returns it. It also has every member of `Result`.

    `params` holds posterior medians, sds and quantiles. `nll` is at the medians, and there is no AIC. A fit
    to lengths adds the tables `strata`, `cohorts` and `left_out`.

    Examples:
        ```python
        import annuli

        fit = annuli.fit_hierarchical(annuli.simulate_regions(regions=2).modes)
        fit.predict([1, 2, 3], region="R1")
        ```
    """

    function = "fit_hierarchical"

    regions: list[str]
    other_screens: Columns | None = None

    @property
    def modes(self) -> Modes:
        if "modes" not in self.data:
            raise DataError("A fit in one stage has no table of modes. See its cohorts and strata.")
        return cast(Modes, self.data["modes"])

    @cached_property
    def regional_modes(self) -> RegionalModes:
        return RegionalModes(self.modes, self.settings["region"])

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter by chain and draw, as `arviz.from_dict({"posterior": fit.draws})` takes them.
        With rival readings, every second draw is of a rival."""
        return dict(zip(self.estimates.names, self._chains, strict=True))

    @SAMPLE
    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """This fit is a posterior already, so it is sampled again. `priors` replace those of their names."""
        from annuli.hierarchical.fit import fit_hierarchical

        changed = SAMPLE.checked(locals())
        changed["priors"] = self.settings["priors"] | (changed["priors"] or {})
        changed["max_draws"] = max(changed["max_draws"], self.settings["max_draws"])
        return cast(Self, fit_hierarchical(**{**self.data, **self.settings, **changed}))

    def problem(self) -> Problem:
        """Minus the log posterior density of the parameters as named, up to a constant."""
        priors = {
            name: parse_prior(name, text, ["normal", *SD_FAMILIES])
            for name, text in self.settings["priors"].items()
        }
        return full_problem(Posterior(self.regional_modes, priors))

    def profile(self, names: str | Sequence[str] | None = None) -> pd.DataFrame:
        raise DataError(
            "A posterior has no profile likelihood. Its intervals in params are exact quantiles already."
        )

    @property
    def t0(self) -> float:
        return float(self.settings["t0"] or 0.0)

    def _rows(self, region: str | None) -> tuple[int, int]:
        """Of linf and k."""
        if region is not None:
            check_choice("region", str(region), self.regions)
        linf, k = (f"mu_{name}" if region is None else f"{name}[{region}]" for name in ("linf", "k"))
        return self.estimates.names.index(linf), self.estimates.names.index(k)

    def _pairs(self) -> list[Pair]:
        return [Pair(self._rows(region)) for region in [None, *self.regions]]

    def _unmixed_draws(self) -> Floats:
        return self._chains

    @property
    def _own(self) -> Draws:
        """The posterior of the reported reading."""
        return Draws(own_draws(self._chains)) if self.rivals else cast(Draws, self.distribution)

    def curve_of(self, region: str | None) -> Curve:
        """The curve at a region's posterior medians, or with None at those of mu_linf and mu_k."""
        linf, k = self.estimates.estimate[list(self._rows(region))].tolist()
        return Curve("vb", {"linf": linf, "k": k, "t0": self.t0}, {})

    def uncertain_curve(self, region: str | None) -> PosteriorCurve:
        rows = dict(zip(("linf", "k"), self._rows(region), strict=True))
        return PosteriorCurve(
            self.curve_of(region), rows, uncertainty=cast(Draws, self.distribution), own=self._own
        )

    @SAMPLE_CURVES
    def sample_curves(self, count: int, seed: int = 0, region: str | None = None) -> list[Curve]:
        """Curves drawn from the posterior, rival readings included."""
        count, seed = SAMPLE_CURVES.checked(locals()).values()
        return self.uncertain_curve(region).sample(count, seed, anchor=0.0)

    def predict(self, ages: ArrayLike, region: str | None = None) -> pd.DataFrame:
        """Posterior mean length, overall or in a region. Single fish are given the modes' mean ratio of
        sd to length."""
        import pandas as pd

        band = self.uncertain_curve(region).lengths(checked_ages(ages))
        return pd.DataFrame(with_prediction(band, self.cv * np.abs(band["mean"])))

    @property
    def cv(self) -> float:
        """The modes' mean ratio of sd to length."""
        return float(np.mean(self.modes["sd"] / self.modes["mean"]))

    def lengths_seen(self) -> Floats:
        return typical_lengths(self.modes["mean"])

    def modes_to_draw(self) -> Columns:
        """The numbers of their region and stratum, their age and their mean."""
        regions = self.regional_modes
        return {"region": regions.region, "stratum": regions.stratum} | {
            name: self.latent[name].to_numpy() for name in ("age", "mean")
        }

    def yearly_gain(self, lengths: ArrayLike, region: str | None = None) -> pd.DataFrame:
        """The growth in a year from each length: length, gain (its posterior median), lower and upper."""
        import pandas as pd

        return pd.DataFrame(self.uncertain_curve(region).gains(checked_lengths(lengths)))

    @cached_property
    def latent(self) -> pd.DataFrame:
        """Each mode with the median and 95% limits of its true mean length and its age. A first mode
        longer than linf has no age, so `aged` gives the share of draws in which it has one."""
        regions, random = self.regional_modes, np.random.default_rng(self.settings["seed"])
        summary = np.empty((7, len(self.modes)))
        for f, name in enumerate(regions.names):
            draws = (self.draws[f"{parameter}[{name}]"].ravel() for parameter in ("linf", "k", "sigma"))
            linf, k, sigma = (values[:: max(1, len(values) // _LATENT_DRAWS)] for values in draws)
            rows = regions.region == f
            length, age = (
                x[:, regions.age[rows], regions.stratum[rows]]
                for x in latent_draws(regions.arrays[f], linf, k, sigma, random)
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RuntimeWarning)
                quantiles = [np.nanquantile(x, [0.5, 0.025, 0.975], axis=0) for x in (length, age + self.t0)]
            summary[:, rows] = np.vstack([*quantiles, np.isfinite(age).mean(axis=0)])
        names = ["length", "length_lower", "length_upper", "age", "age_lower", "age_upper", "aged"]
        return self.modes.table.assign(**dict(zip(names, summary, strict=True)))

    @property
    def age_range(self) -> tuple[float, float]:
        ages = self.latent["age"].dropna()
        return (float(ages.min()), float(ages.max())) if len(ages) else (self.t0, self.t0 + 5.0)

    @property
    def screen_effect(self) -> pd.DataFrame:
        """Posterior medians under other screens, one rule changed at a time."""
        import pandas as pd

        if self.other_screens is None:
            raise DataError(
                "This fit has no screen effect: its modes must come straight from select, "
                "with screen_effect on."
            )
        return pd.DataFrame(self.other_screens)

    @property
    def title(self) -> str:
        strata = sum(array.shape[2] for array in self.regional_modes.arrays)
        return (
            f"Hierarchical growth from {counted(strata, 'stratum', 'strata')} in "
            f"{counted(len(self.regions), 'region')}"
        )

    def describe(self) -> str:
        return (
            "The modes of a stratum are a year apart on its region's von Bertalanffy curve, with a process "
            "error sigma. Regional linf and k are normal about overall means (Zhou et al. 2020). "
            f"{self._describe_posterior()}"
        )

    def _describe_posterior(self) -> str:
        priors = "; ".join(f"{name} ~ {prior}" for name, prior in self.settings["priors"].items())
        chains, draws = self._own.values.shape[1:]
        return (
            f"Priors: {priors}. Estimates are posterior medians, sds and quantiles from {chains} chains of "
            f"{draws:,} draws."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        ages = np.arange(1.0, min(math.ceil(self.age_range[1]), 30) + 1)
        curves = {name or "overall": self.predict(ages, name) for name in [None, *self.regions]}
        lengths = pd.concat(curves, names=["region"]).reset_index(level=0)
        gains = self.yearly_gain(self.lengths_seen())
        return super().tables() | {"yearly_gain": gains, "length_at_age": lengths} | self._own_tables()

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        tables = {"latent": self.latent}
        if self.other_screens is not None:
            tables["screen_effect"] = self.screen_effect
        if "mixtures" in self.modes.facts:
            tables |= {"modes": self.modes.table, "left_out": self.modes.facts["mixtures"].left_out}
        return tables

    def drawings(self) -> dict[str, Drawing]:
        from annuli.hierarchical import figures

        drawings = {
            "curves": Drawing(
                "Each region's curve and 95% interval over its modes, placed at their estimated ages.",
                partial(figures.curves, self),
            ),
            "priors": Drawing(
                "Posteriors (filled), regional values (thin) and priors (dashed, scaled to the panel).",
                partial(figures.priors, self),
            ),
            "traces": Drawing("The four chains.", partial(figures.traces, self)),
        }
        if self.other_screens is not None:
            caption = (
                "Posterior medians when one rule of the screen is changed, against this fit's 95% interval "
                "for the overall mean."
            )
            drawings["screen_effect"] = Drawing(caption, partial(figures.screen_effect, self))
        return drawings
