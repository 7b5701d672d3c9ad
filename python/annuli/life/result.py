"""The life history of one stock."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from annuli.arrays import Floats
from annuli.curves.nested import GroupedResult
from annuli.data.roles.assignment import UNUSED
from annuli.data.roles.sexes import FEMALE, MALE, paired_sexes
from annuli.data.table import Table
from annuli.data.tables.specimens import Specimens
from annuli.display.presentable import Drawing, Presentable
from annuli.errors import DataError, in_words, listing, rows_named
from annuli.growth.result import GrowthResult
from annuli.inference.result import estimate_rows
from annuli.mortality.natural import NaturalMortality, natural_mortality
from annuli.mortality.stock.carried import Carried
from annuli.notes import Note, standing_of
from annuli.specimens.ageing import AgeingError
from annuli.specimens.catch_curve import CatchCurveResult
from annuli.specimens.maturity import MaturityResult
from annuli.specimens.weight import WeightResult

if TYPE_CHECKING:
    import pandas as pd

PARTS = {
    "growth": "Growth",
    "weight": "Weight",
    "maturity": "Maturity at length",
    "maturity_at_age": "Maturity at age",
    "catch_curve": "Catch curve",
    "ageing": "Ageing error",
    "m": "Natural mortality",
}
JOINT = ("growth", "weight", "maturity", "maturity_at_age", "catch_curve")
_OF_GROWTH = ("length_at_age", "age_composition")  # the tables that are worth repeating


@dataclass(repr=False, eq=False, kw_only=True)
class LifeHistory(Presentable):
    """What `life_history` returns for one stock. A part that the file does not allow is None.

    Examples:
        ```python
        import annuli

        life = annuli.life_history(annuli.simulate_specimens().fish)
        life.growth, life.weight, life.maturity, life.m, life.catch_curve, life.standings, life.params
        ```
    """

    function = "life_history"

    fish: Specimens
    bare_parts: dict[str, GroupedResult]  # without the records that they share with `fish`
    reasons: dict[str, list[str]]  # for what was chosen in each part
    failed: dict[str, str]  # why a part could not be fitted
    oldest_age: float | None
    joint: Floats  # the covariance of the parts in JOINT

    @cached_property
    def parts(self) -> dict[str, GroupedResult]:
        """The fits, by name."""

        def whole(table: Table) -> Table:
            return table if table.records else replace(table, records=self.fish.records)

        return {
            name: replace(fit, data={source: whole(table) for source, table in fit.data.items()})
            for name, fit in self.bare_parts.items()
        }

    @property
    def growth(self) -> GrowthResult | None:
        return cast(GrowthResult | None, self.parts.get("growth"))

    @property
    def weight(self) -> WeightResult | None:
        return cast(WeightResult | None, self.parts.get("weight"))

    @property
    def maturity(self) -> MaturityResult | None:
        """By length."""
        return cast(MaturityResult | None, self.parts.get("maturity"))

    @property
    def maturity_at_age(self) -> MaturityResult | None:
        return cast(MaturityResult | None, self.parts.get("maturity_at_age"))

    @property
    def catch_curve(self) -> CatchCurveResult | None:
        return cast(CatchCurveResult | None, self.parts.get("catch_curve"))

    @property
    def ageing(self) -> AgeingError | None:
        return cast(AgeingError | None, self.parts.get("ageing"))

    @property
    def m(self) -> NaturalMortality | None:
        """From the oldest age."""
        return natural_mortality(self.oldest_age) if self.oldest_age else None

    @cached_property
    def params(self) -> pd.DataFrame:
        """The estimates of all parts, by `part` and `parameter`."""
        import pandas as pd

        tables = {name: fit.params for name, fit in self.parts.items()}
        if m := self.m:
            row = {
                "estimate": m.median,
                "se": m.median * m.log_sd,
                "lower": m.limits[0],
                "upper": m.limits[1],
            }
            tables["m"] = pd.DataFrame(
                row | {"fixed": False, "determined": True}, pd.Index(["m"], name="parameter")
            )
        return pd.concat(tables, names=["part"])

    @property
    def covariance(self) -> pd.DataFrame:
        """Of all estimates but m and the ageing error, named as in "growth.linf[F]". Parts err together,
        since they come from the same years and hauls."""
        import pandas as pd

        return pd.DataFrame(self.joint, self._joint_names, self._joint_names)

    @property
    def _joint_names(self) -> list[str]:
        return [
            f"{part}.{name}"
            for part in JOINT
            if part in self.parts
            for name in self.parts[part].estimates.names
        ]

    @property
    def correlation(self) -> pd.DataFrame:
        sd = np.sqrt(self.joint.diagonal())
        return self.covariance.div(sd, axis=0).div(sd, axis=1)

    def standing_of(self, part: str) -> str:
        if part in self.failed:
            return "failed"
        return (
            standing_of(note.level for note in self.notes if note.message.startswith(f"{PARTS[part]}: "))
            if part == "m"
            else self.parts[part].standing
        )

    @property
    def _listed(self) -> list[str]:
        return [part for part in PARTS if part in self.reasons or part in self.failed]

    @property
    def standings(self) -> pd.DataFrame:
        """A row a part: its `standing`, and what was `chosen` and why, or why it failed."""
        import pandas as pd

        rows = [
            (part, self.standing_of(part), self.failed.get(part) or " ".join(self.reasons[part]))
            for part in self._listed
        ]
        return pd.DataFrame(rows, columns=["part", "standing", "chosen"])

    def doubts_on(self, *parts: str) -> list[Note]:
        """Those of these parts, and those on the sexes, which concern all."""
        starts = tuple(f"{PARTS[part]}: " for part in parts)
        doubts = (note for note in self.notes if note.level != "info")
        return [
            note
            for note in doubts
            if note.message.startswith(starts) or note.code in ("no_females", "label_unknown")
        ]

    def label_of(self, part: str, sex: str) -> str | None:
        """The group of that part which stands for a sex."""
        return paired_sexes(filter(None, self.parts[part].grouping()[0].labels)).get(sex)

    def usable(self, part: str, purpose: str, remedy: str) -> Any:
        if (fit := self.parts.get(part)) is None or not fit.converged:
            why = self.failed.get(part) or (
                "It did not converge." if fit else "No column of the file was taken for it."
            )
            raise DataError(f"{purpose} needs {part}, which this life history lacks. {why} {remedy}")
        return fit

    def for_status(self, given: dict[str, Any]) -> dict[str, Any]:
        """The arguments of `fit_status` that this fills in, beside those `given`."""
        found: dict[str, Any] = {}
        if given["growth"] is None and given["linf"] is None:
            found["growth"] = self.usable("growth", "Stock status", "Give growth= too.")
        if given["m"] is None and given["m_over_k"] is None and given["max_age"] is None:
            found["m"] = self.m
        if given["length_weight"] is None and self.weight and self.weight.converged:
            by_sex = {
                sex: list(self.weight.mean_curve(self.label_of("weight", sex))) for sex in (FEMALE, MALE)
            }
            found["length_weight"] = by_sex if self.label_of("weight", FEMALE) else by_sex[FEMALE]
        if given["maturity"] is None:
            fit = self.usable("maturity", "Stock status", "Give maturity= too.")
            found["maturity"] = list(fit.values_of(self.label_of("maturity", FEMALE)).values())
        return found | {"biology": self._carried(found)}

    def _carried(self, used: dict[str, Any]) -> Carried:
        def places(part: str, names: list[str]) -> list[int]:
            groups, label = self.parts[part].grouping()[0], self.label_of(part, FEMALE)
            return [self._joint_names.index(f"{part}.{groups.name(name, label)}") for name in names]

        of_growth = self.growth.model.kind.names if self.growth and "growth" in used else ()
        wanted = {
            "maturity": ["l50", "l95"] * ("maturity" in used),
            "weight": ["b"] * ("length_weight" in used),
            "growth": list(of_growth),
        }
        rows = [i for part, names in wanted.items() if names for i in places(part, names)]
        doubts = self.doubts_on(
            *(part for part in ("maturity", "weight") if wanted[part]), *["m"] * ("m" in used)
        )
        names = [name for own in wanted.values() for name in own]
        return Carried(
            self.call(),
            [*used, *["max_age"] * ("m" in used)],
            names,
            self.joint[np.ix_(rows, rows)],
            doubts,
        )

    @property
    def title(self) -> str:
        name = self.fish.facts.get("stock", "")
        return f"Life history{f' of {name}' * bool(name)} from {len(self.fish):,} fish"

    @property
    def verdict(self) -> str:
        return f"It has {in_words(PARTS[part].lower() for part in self._listed if part not in self.failed)}."

    @property
    def conclusion(self) -> str:
        sentences = [_growth_in_words(self.growth)] if self.growth and self.growth.converged else []
        sentences += [
            fit.conclusion.split(". ")[0].rstrip(".") + "."
            for name, fit in self.parts.items()
            if name != "growth" and fit.converged
        ]
        if m := self.m:
            sentences.append(
                f"An oldest age of {self.oldest_age:g} suggests a natural mortality of {m.median:.2g} "
                f"({m.limits[0]:.2g} to {m.limits[1]:.2g})."
            )
        return " ".join(sentences)

    def lead(self) -> list[list[str]]:
        sizes = {name: f"{len(next(iter(fit.data.values()))):,}" for name, fit in self.parts.items()}
        return [
            ["", "standing", "fish"],
            *([PARTS[p], self.standing_of(p), sizes.get(p, "")] for p in self._listed),
        ]

    def summary(self) -> list[list[str]]:
        rows = [["", "estimate", "se", "95% interval"]]
        for part, fit in self.parts.items():
            rows += [
                [f"{PARTS[part]}: {name}", *cells]
                for name, *cells in estimate_rows(fit.estimates, fit.labels())[1:]
            ]
        if m := self.m:
            rows.append(
                [f"{PARTS['m']}: m", f"{m.median:.3f}", "", f"{m.limits[0]:.3f} to {m.limits[1]:.3f}"]
            )
        return rows

    def describe(self) -> str:
        return " ".join(f"{PARTS[part]}: {fit.describe()}" for part, fit in self.parts.items())

    def sources(self) -> dict[str, Table]:
        return {"fish": self.fish}

    def script(self) -> str:
        """The call, and then those that repeat each part."""
        each = (f"{part} = {fit.call()}" for part, fit in self.parts.items())
        of_m = [f"m = annuli.natural_mortality(max_age={self.oldest_age:g})"] if self.oldest_age else []
        return "\n".join([f"life = {self.call()}", "", "# The same, part by part:", *each, *of_m])

    def tables(self) -> dict[str, pd.DataFrame]:
        import pandas as pd

        tables = {"standings": self.standings, "parameters": self.params.reset_index()}
        if len(self.joint):
            tables["correlation"] = self.correlation.round(3).reset_index(names="parameter")
        if self.growth and self.growth.converged:
            tables |= {name: own for name, own in self.growth.tables().items() if name in _OF_GROWTH}
        tables |= {"numbers_at_age": self.catch_curve.numbers_at_age} if self.catch_curve else {}
        tables |= {"bias": self.ageing.bias} if self.ageing else {}
        used = [(part, table) for part, fit in self.parts.items() for table in fit.data.values()]
        if self.growth and (unknown := self.fish.of_no_known_age()):  # growth never saw these fish
            used.append(("growth", self.fish.without(unknown)))
        left_out = [
            (part, reason, len(places), rows_named(table.rows[places[:3]].tolist()))
            for part, table in used
            for reason, places in table.reasons.items()
        ]
        return tables | {"left_out": pd.DataFrame(left_out, columns=["part", "reason", "fish", "first"])}

    def drawings(self) -> dict[str, Drawing]:
        found = {}
        for part, fit in self.parts.items():
            for i, (name, drawing) in enumerate(fit.drawings().items()):
                found[f"{part}_{name}" if i else part] = drawing._replace(
                    caption=f"{PARTS[part]}. {drawing.caption}"
                )
        return found

    def __repr__(self) -> str:
        """The parts' notes that only inform would bury the rest. They are in `notes` and in the report."""
        doubts = replace(self, notes=[note for note in self.notes if note.level != "info"])
        doubts.parts = self.parts
        chosen = (
            textwrap.fill(f"{PARTS[p]}: {' '.join(own)}", 100, subsequent_indent="    ")
            for p, own in self.reasons.items()
        )
        unused = [repr(column) for column, role, _ in self.fish.role_record["why"] if role == UNUSED]
        return "\n".join(
            [
                Presentable.__repr__(doubts),
                "",
                *chosen,
                *[f"Columns without a role: {listing(unused)}."] * bool(unused),
            ]
        )


def _growth_in_words(fit: GrowthResult) -> str:
    table, unit, parts = fit.params, f" {fit.length_unit}" * bool(fit.length_unit), []
    for label in fit.group_labels:
        linf, k = (table.loc[fit.model.groups.name(name, label)] for name in ("linf", "k"))
        text = f"towards a length of {linf['estimate']:.3g}{unit} with a k of {k['estimate']:.2g}"
        parts.append(
            (text if linf["determined"] and k["determined"] else "towards a length that is not determined")
            + f" for {label}" * bool(label)
        )
    return f"The fish grow {in_words(parts)}."
