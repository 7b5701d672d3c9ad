"""What every fit returns."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np

from annuli.arrays import Floats
from annuli.data.table import Table
from annuli.display.numbers import is_length, unsigned_zeros
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, check_choice, listing
from annuli.inference import posterior
from annuli.inference.estimates import Estimates, check_function
from annuli.inference.objective import Objective
from annuli.inference.optimum import Problem
from annuli.inference.priors import Priors
from annuli.inference.profile import profile_limits
from annuli.inference.uncertainty import Draws, Uncertainty
from annuli.notes import Note
from annuli.options.fits import SAMPLE
from annuli.options.kinds import TEXT, list_of
from annuli.schema import details_of
from annuli.storage import python_source

if TYPE_CHECKING:
    import pandas as pd

_MOST_TRACES = 8
_NAMES = list_of(TEXT, "the name of a parameter, or a list of them")


@dataclass(frozen=True, eq=False)
class Sampling:
    """How a posterior was drawn, and the fit as it was before."""

    settings: dict[str, Any]
    estimates: Estimates
    notes: list[Note]
    converged: bool
    distribution: Uncertainty | None = None


@dataclass(repr=False, eq=False, kw_only=True)
class Result(Presentable):
    """What every fit returns: estimates, with everything needed to judge and repeat them.

    Attributes:
        notes: What you should know about the fit. The gravest sets its `standing`.
        nll: The negative log-likelihood.
        aic: Akaike's information criterion.
        converged: The search reached a maximum.
        settings: The options that it was fitted with.
        data: The tables that it was fitted to.
        distribution: Its uncertainty, the source of all its intervals. `distribution.draws(count, seed)`
            gives a row of parameters for each draw, in the order of `params`.

    Examples:
        ```python
        import annuli

        fit = annuli.fit_growth(annuli.simulate_growth().ages)
        fit.standing, fit.params, fit.tables()
        ```
    """

    function: ClassVar[str]

    estimates: Estimates
    nll: float
    aic: float
    converged: bool
    data: dict[str, Table]
    distribution: Uncertainty = None  # type: ignore[assignment]
    sampling: Sampling | None = None

    def __post_init__(self) -> None:
        if self.distribution is None:
            self.distribution = self.estimates.normal()

    @cached_property
    def details(self) -> dict[str, Any]:
        """The further fields of this kind of result, under the keys that earlier releases gave them."""
        found = {key: getattr(self, name) for key, name in details_of(self).items()}
        if self.sampling:
            found["sample"] = {"draws": self._chains, "settings": self.sampling.settings}
        elif isinstance(self.distribution, Draws):
            values = self.distribution.values
            found["draws"] = values if values.ndim > 2 else values.T
        return {key: value for key, value in found.items() if value is not None}

    @cached_property
    def params(self) -> pd.DataFrame:
        """By name: estimate, se, lower and upper (95%), fixed, determined."""
        return self.estimates.frame()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the estimated parameters, on their natural scale."""
        import pandas as pd

        free = np.diag(self.estimates.covariance) > 0
        names = np.array(self.estimates.names)[free].tolist()
        return pd.DataFrame(self.estimates.covariance[free][:, free], index=names, columns=names)

    @property
    def correlation(self) -> pd.DataFrame:
        covariance = self.covariance
        sd = np.sqrt(np.diag(covariance))
        return covariance.div(sd, axis=0).div(sd, axis=1)

    def derive(self, function: Callable[[dict[str, float]], Mapping[str, float]]) -> pd.DataFrame:
        """Any named functions of the parameters, with intervals from the result's uncertainty. After
        `sample`, the estimates are their posterior medians."""
        check_function(function, self.estimates.values())
        if self.is_sampled:
            return posterior.derived_from_draws(self.draws, function).frame()
        return self.estimates.derive(function, self.distribution).frame()

    @SAMPLE
    def sample(
        self, seed: int = 0, *, priors: Priors | None = None, min_ess: float = 400, max_draws: int = 6400
    ) -> Self:
        """The same fit with posterior medians, sds and quantiles in `params`, and the chains in `draws`.

        A parameter without a prior is flat, on the log scale if it is a rate or an sd.
        """
        settings = SAMPLE.checked(locals())
        if self.is_sampled:
            return self.maximum.sample(**settings)
        target = self._target(settings["priors"])
        min_ess = settings["min_ess"]
        sampled = posterior.draw(target, self._completed, settings["seed"], min_ess, settings["max_draws"])
        estimates = posterior.summarised(self.estimates.names, sampled, target.parameters)
        # With flat priors, what the likelihood leaves open is bounded by nothing but the limits of the
        # search.
        estimates.determined &= self.estimates.determined | bool(target.priors)
        kept = [note for note in self.notes if note.code not in (*posterior.OUTDATED, "not_converged")]
        return replace(
            self,
            estimates=estimates,
            converged=sampled.converged,
            notes=posterior.posterior_notes(target, sampled, estimates, min_ess) + kept,
            distribution=Draws(sampled.draws),
            sampling=Sampling(settings, self.estimates, self.notes, self.converged, self.distribution),
        )

    def _target(self, priors: Priors | None) -> posterior.Target:
        return posterior.target_of(self.problem(), self.estimates.values(), priors)

    def _completed(self, values: Floats) -> Floats:
        """All estimates, from the parameters that are sampled."""
        return values

    @property
    def is_sampled(self) -> bool:
        return self.sampling is not None

    @property
    def maximum(self) -> Self:
        """The fit as it was before `sample`."""
        if not (before := self.sampling):
            return self
        kept: dict[str, Any] = {
            n: getattr(before, n) for n in ("estimates", "notes", "converged", "distribution")
        }
        return replace(self, **kept, sampling=None)

    @property
    def _chains(self) -> Floats:
        return cast(Draws, self.distribution).values

    @property
    def draws(self) -> dict[str, Floats]:
        """Each parameter by chain and draw, as `arviz.from_dict({"posterior": fit.draws})` takes them."""
        if not self.is_sampled:
            raise DataError("This fit has no posterior draws. sample() returns one that has.")
        return dict(zip(self.estimates.names, self._chains, strict=True))

    def _drawn_rows(self) -> Floats | None:
        """The posterior's or the bootstrap's estimates, a row a draw."""
        return self.distribution.rows if isinstance(self.distribution, Draws) else None

    def _sample_tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        if not self.is_sampled:
            return {}
        chain, draw = np.indices(self._chains.shape[1:]) + 1
        columns = {"chain": chain, "draw": draw} | self.draws
        return {"draws": pd.DataFrame({name: column.ravel() for name, column in columns.items()})}

    def _sample_drawings(self) -> dict[str, Drawing]:
        from annuli.inference.figures import traces

        if not self.is_sampled:
            return {}
        slowest = np.sort(np.argsort(self.estimates.more["ess"])[:_MOST_TRACES])
        names = [self.estimates.names[i] for i in slowest if not self.estimates.fixed[i]]
        caption = "The chains of the parameters that mix most slowly. They should overlap and show no trend."
        return {"traces": Drawing(caption, partial(traces, {name: self.draws[name] for name in names}))}

    def call(self) -> str:
        if not self.sampling:
            return super().call()
        given = (f"{n}={python_source(v)}" for n, v in self.sampling.settings.items() if v is not None)
        return f"{super().call()}.sample({', '.join(given)})"

    def problem(self) -> Problem:
        """What was optimised, built again from the data and the settings."""
        raise NotImplementedError

    def objective(self) -> Objective:
        """The minimised function, with its gradient and Hessian, for other optimisers and larger models."""
        return Objective(self.maximum.problem, self.maximum.estimates.values())

    def profile(self, names: str | Sequence[str] | None = None) -> pd.DataFrame:
        """95% profile-likelihood limits, by default of all estimates. An open side is 0 or infinite."""
        import pandas as pd

        if self.is_sampled:
            return self.maximum.profile(names)
        problem = self.problem()
        free = [p.name for p in problem.parameters if p.name not in problem.fixed]
        wanted = free if names is None else _NAMES.check("names", names)
        chosen = [check_choice("estimated parameter", name, free) for name in wanted]
        limits = pd.DataFrame.from_dict(
            profile_limits(problem, self.estimates, chosen, self._profile_reach()),
            orient="index",
            columns=["lower", "upper"],
        )
        return self.params.loc[chosen, ["estimate"]].join(limits)

    def _profile_reach(self) -> float | None:
        """For a fit whose errors are not those of its Hessian, see `profile_limits`."""
        return None

    @property
    def verdict(self) -> str:
        if not self.converged:
            return "NOT CONVERGED: do not use these estimates."
        vague = self.estimates.undetermined()
        return f"Converged, but the data do not determine {listing(vague)}." if vague else "Converged."

    def sources(self) -> dict[str, Table]:
        return self.data

    def measures(self) -> dict[str, float]:
        return {
            name: value for name, value in {"nll": self.nll, "AIC": self.aic}.items() if math.isfinite(value)
        }

    def overall(self) -> dict[str, float]:
        """Single figures, beside the parameters, that a grid tabulates."""
        return {}

    def summary(self) -> list[list[str]]:
        return estimate_rows(self.estimates, self.labels())

    def labels(self) -> dict[str, str]:
        """The names of parameters as tables show them, where that is more than the name."""
        unit = self.length_unit
        return {name: f"{name} ({unit})" for name in self.estimates.names if unit and is_length(name)}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "parameters": self.params.reset_index(),
            "correlation": self.correlation.round(4).reset_index(names="parameter"),
        } | self._sample_tables()

    def headline(self) -> dict[str, Any]:
        return {
            "converged": self.converged,
            **{
                name: value if math.isfinite(value) else None
                for name, value in (("nll", self.nll), ("aic", self.aic))
            },
            "params": json.loads(self.params.to_json(orient="index", double_precision=15)),
        }


def estimate_rows(estimates: Estimates, labels: Mapping[str, str]) -> list[list[str]]:
    """The estimates as text. A number that the data do not determine is withheld."""
    wider = "lower_with_growth" in estimates.more
    extra = {} if wider else estimates.more
    rows = [["", "estimate", "se", "95% interval", *extra, *["with growth uncertainty"] * wider]]
    for i, name in enumerate(estimates.names):
        value, se = estimates.estimate[i], estimates.se[i]
        digits = min(12, max(0, 2 - math.floor(math.log10(se)))) if 0 < se < math.inf else 4
        if estimates.fixed[i]:
            cells = [f"{value:.6g}", "fixed", ""]
        elif not estimates.determined[i]:
            cells = ["not determined", "", ""]
        elif math.isnan(se):
            cells = [f"{value:.6g}", "at bound", ""]
        else:
            interval = f"{estimates.lower[i]:.{digits}f} to {estimates.upper[i]:.{digits}f}"
            cells = [f"{value:.{digits}f}", f"{se:.{digits}f}", interval]
        more = [
            f"{column[i]:.{0 if column[i] >= 100 else 3}f}" if math.isfinite(column[i]) else ""
            for column in extra.values()
        ]
        if wider:
            lower, upper = (estimates.more[f"{side}_with_growth"][i] for side in ("lower", "upper"))
            more = [f"{lower:.{digits}f} to {upper:.{digits}f}" if cells[2] else ""]
        rows.append([labels.get(name, name), *map(unsigned_zeros, [*cells, *more])])
    return rows
