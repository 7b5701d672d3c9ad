"""A growth model in words."""

from __future__ import annotations

from annuli.data.tables.groups import named
from annuli.errors import in_words
from annuli.growth.model import GrowthModel


def describe(model: GrowthModel, sources: list[str], intervals: str, by_quadrature: bool) -> str:
    settings = model.settings
    release_ages = {
        "inverse": "A first curve through the aged fish gives each tagged fish its age at release; the final "
        "curve is fitted to the aged fish and the recaptures (Macdonald et al. 2022).",
        "fixed": f"Each tagged fish has its own age at release, between 0 and {settings['max_age'] or 0:g} "
        "years (Macdonald et al. 2022). The AIC counts these ages, and compares only with fits that "
        "do too.",
        "random": "Ages at release are lognormal, and integrated out (Laslett, Eveson and Polacheck 2002).",
    }
    integral = "adaptive quadrature" if by_quadrature else "Laplace's approximation"
    varying = "".join(
        f"{in_words(names)} {'vary' if len(names) > 1 else 'varies'} at random by {column}; those effects "
        f"are integrated out by {integral}, and the curve is that of their medians."
        for column, names in settings.get("random", {}).items()
    )
    shared = settings.get("shared")
    conditioned = settings.get("by_length") is True
    sentences = {
        (
            "Lengths are "
            f"{'lognormal, with their median on' if model.spread.model == 'lognormal' else 'normal about'} a "
            f"{model.kind.title} curve, with {model.spread.words}."
        ): True,
        f"Each value of {named(settings.get('by', ''))} has its own parameters"
        f"{f', apart from {in_words(shared)}' if shared else ''}.": "by" in settings,
        "A fish of unknown group belongs to any that its label allows, with equal chance.": "unassigned"
        in settings,
        varying: model.effects is not None,
        f"{model.kind.origin} follows from l0, the length at age 0.": model.birth_length,
        "Each fish has its own linf.": "individual_linf" in settings,
        "A share of the fish are outliers, whose sd is several times as large.": "outliers" in settings,
        release_ages[settings["release_age"]]: "tags" in sources,
        "Modes scatter about the curve by their standard errors and sd_modes.": "modes" in sources,
        "Ages are read with a known error, and true ages are lognormal.": "ageing_sd" in settings
        or "ageing_cv" in settings,
        "Aged fish were picked by length, so their ages are conditioned on their lengths.": conditioned,
        "Aged fish were picked by length, and are weighted by the measured fish.": model.weighted,
        "The aged fish's lengths are cut off at the size limits.": "size_limits" in settings,
        "Estimates are by maximum "
        f"{'penalised ' * ('priors' in settings)}likelihood, and intervals come "
        f"from {intervals}.": True,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
