"""fit_growth's options in combination, and the form in which they are saved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from annuli.curves.registry import curve_kind
from annuli.data.table import Table
from annuli.errors import DataError, check_choice, listing
from annuli.growth.clashes import refuse_clashes
from annuli.growth.model import MEASUREMENTS, WEIGHTED, GrowthModel
from annuli.growth.spread import SLOTS
from annuli.inference.bootstrap import replicate_count
from annuli.notes import Note, no_effect
from annuli.options.fits import AUTO
from annuli.survey.measured import unaged_rows

_ALWAYS_SAVED = ("curve", "sd", "release_age", "max_age", "fix", "start", "bounds")
_SAMPLING = ("ageing_sd", "ageing_cv", "by_length", "size_limits")


def checked_settings(given: dict[str, Any], data: Mapping[str, Table]) -> dict[str, Any]:
    """Options that are not in use are left out, so that saved settings read like the call."""
    settings = {name: given[name] for name in _ALWAYS_SAVED}
    defaults = curve_kind(given["curve"]).settings
    chosen = given["curve_settings"] or {}
    for name in chosen:
        check_choice(f"setting of {given['curve']} in curve_settings:", name, defaults)
    for name, default in defaults.items():
        value = chosen.get(name, given.get(name))
        settings[name] = (None if callable(default) else default) if value is None else float(value)
    if given["sd"] in ("log_age", AUTO):
        settings["sd_ages"] = given["sd_ages"] or [1.0, 2.0]
    for source in given["weights"] or ():
        check_choice("source in weights", source, [name for name in data if name != "lengths"])
    optional: dict[str, Any] = {
        "separate_sd": "all" if given["separate_sd"] is True else given["separate_sd"]
    }
    optional["random"] = given["random"] and _varying(given["random"], given["curve"])
    optional["unassigned"] = given["unassigned"] == "shared" and "shared"
    if "lengths" in data or (given["by_length"] and "ages" in data and unaged_rows(data["ages"]).any()):
        optional["by_length"] = WEIGHTED
    if given["strata"] is not None:
        settings["strata"] = given["strata"]
    handled = {
        *settings,
        "age_fix",
        "birth_date",
        "curve_settings",
        "sd_ages",
        "bootstrap",
        "seed",
        "cluster",
    }
    settings |= {name: value for name, value in (given | optional).items() if value and name not in handled}
    inverse = settings["release_age"] == "inverse"
    settings |= {} if given["cluster"] == AUTO else {"cluster": given["cluster"]}
    is_named = bool(settings.get("cluster")) and "random" not in settings
    count = replicate_count(given["bootstrap"], by_default=inverse or is_named)
    if count or inverse:
        settings |= {"bootstrap": count, "seed": given["seed"]}
    _check_combination(settings, data)
    refuse_clashes(settings, data)
    return settings


def unused_options(
    given: Mapping[str, Any], settings: Mapping[str, Any], data: Mapping[str, Table]
) -> list[Note]:
    tagged, how = "tags" in data, settings["release_age"]
    return no_effect(
        release_age=how != "fixed" and not tagged and "without tags",
        max_age=given["max_age"] is not None
        and not (tagged and how == "fixed")
        and "without free release ages",
        sd_ages=given["sd_ages"] is not None and "sd_ages" not in settings and "unless sd is log_age",
        separate_sd="separate_sd" in settings and not tagged and "without tags",
        nodes="nodes" in settings
        and not (tagged and how == "random")
        and not GrowthModel.of(settings).latent_true_ages
        and "where no age is integrated out",
        **{
            name: name in settings
            and settings.get("by_length") != WEIGHTED
            and "without by_length and measured fish"
            for name in ("class_width", "strata")
        },
        unassigned="unassigned" in settings and "by" not in settings and "without by",
        seed=given["seed"] != 0 and not settings.get("bootstrap") and "without a bootstrap",
        **{
            name: given[name] is not None and name not in settings and f"on the curve {settings['curve']}"
            for name in ("age_fix", "birth_date")
        },
    )


def _varying(by_column: Mapping[str, list[str]], curve: str) -> dict[str, list[str]]:
    """In the order of the curve."""
    if len(by_column) > 1:
        raise DataError(
            f"random takes one column, not {listing(by_column)}: crossed effects cannot be integrated one "
            "group at a time. Keep one, and give the other to by=."
        )
    ((column, names),) = by_column.items()
    known = curve_kind(curve).names
    chosen = [check_choice(f"parameter of {curve} in random:", name, known) for name in names]
    if not chosen:
        raise DataError(f"random names no parameter that varies by {column}.")
    return {str(column): [name for name in known if name in chosen]}


def _check_combination(settings: Mapping[str, Any], data: Mapping[str, Table]) -> None:
    how = settings["release_age"]
    if "individual_linf" in settings and "tags" in data and how != "random":
        raise DataError(
            "individual_linf needs release_age='random': a free age and a free linf would fit any fish "
            "exactly."
        )
    if "individual_linf" in settings and curve_kind(settings["curve"]).names[0] != "linf":
        raise DataError(f"individual_linf needs a curve with a linf, which {settings['curve']} lacks.")
    for name in _SAMPLING:
        if name in settings and "ages" not in data:
            raise DataError(f"{name} describes the aged fish, but there are none.")
    if "profile" in settings and settings.get("bootstrap"):
        raise DataError(
            "Choose either profile or bootstrap intervals. "
            "fit.profile() gives the profile of any fit afterwards."
        )
    if "shared" in settings:
        if "by" not in settings:
            raise DataError("shared names what the groups of by have in common. Give by.")
        sds = SLOTS if settings["sd"] == AUTO else [settings["sd"]]
        names = [
            name for sd in sds for name in GrowthModel.of({**settings, "sd": sd}).names_of(list(MEASUREMENTS))
        ]
        for name in settings["shared"]:
            check_choice(
                "parameter in shared:", name, dict.fromkeys([*(n.partition("[")[0] for n in names), *names])
            )
    if how == "inverse":
        if set(data) - {"lengths"} != {"ages", "tags"}:
            raise DataError("release_age='inverse' needs both ages and tags, and takes no modes.")
        for name in ("separate_sd", *_SAMPLING, "weights", "profile"):
            if name in settings:
                raise DataError(
                    f"release_age='inverse' treats recaptures as aged fish, so it cannot use {name}. "
                    "Use release_age='random'."
                )
