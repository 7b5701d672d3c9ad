"""A growth model in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from annuli.errors import listing
from annuli.growth.model import GrowthModel


def describe(model: GrowthModel, sources: list[str], details: Mapping[str, Any]) -> str:
    settings = model.settings
    release_ages = {
        "inverse": "A first curve through the aged fish gives each tagged fish its age at release; the final "
        "curve is fitted to the aged fish and the recaptures (Macdonald et al. 2022).",
        "fixed": f"Each tagged fish has its own age at release, between 0 and {settings['max_age'] or 0:g} "
        "years (Macdonald et al. 2022). The AIC counts these ages, and compares only with fits that "
        "do too.",
        "random": "Ages at release are lognormal, and integrated out (Laslett, Eveson and Polacheck 2002).",
    }
    method = "the profile likelihood" if "profile" in settings else "the Hessian"
    if "draws" in details:
        method = f"{len(details['draws'])} bootstrap replicates, by {settings.get('cluster', 'fish')}"
    sentences = {
        f"Lengths are normal about a {model.kind.title} curve, with {model.spread.words}.": True,
        f"Each value of {settings.get('by')} has its own parameters, apart from: "
        f"{listing(settings.get('shared', ['none']))}.": "by" in settings,
        "Each fish has its own linf.": "individual_linf" in settings,
        "A share of the fish are outliers, whose sd is several times as large.": "outliers" in settings,
        release_ages[settings["release_age"]]: "tags" in sources,
        "Modes scatter about the curve by their standard errors and sd_modes.": "modes" in sources,
        "Ages are read with a known error, and true ages are lognormal.": "ageing_sd" in settings
        or "ageing_cv" in settings,
        "Aged fish were picked by length, so their ages are conditioned on their lengths.": "by_length"
        in settings,
        "The aged fish's lengths are cut off at the size limits.": "size_limits" in settings,
        "Estimates are by maximum "
        f"{'penalised ' * ('priors' in settings)}likelihood, and intervals come "
        f"from {method}.": True,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
