"""--sample, for the commands whose fit is a maximum."""

from typing import Any

from annuli.cli.options import Keywords, declared
from annuli.notes import no_effect
from annuli.options.declared import Option, Options
from annuli.options.fits import SAMPLE
from annuli.options.kinds import SWITCH

_SAMPLE = Option("sample", False, SWITCH, "Report the posterior, from four Markov chains.")


def sampling_options(of_fit: Options) -> Any:
    return declared([_SAMPLE, *(option for option in SAMPLE if option.name not in of_fit.defaults)])


def sampled(fit: Any, sampling: Keywords, of_fit: Keywords) -> Any:
    """The fit, or its posterior if that was asked for."""
    options = {name: value for name, value in sampling.items() if name != "sample"}
    if not sampling.get("sample"):
        fit.notes += no_effect(**dict.fromkeys(options, "without --sample"))
        return fit
    fit.notes = [note for note in fit.notes if not note.message.startswith("seed= has no effect")]
    return fit.sample(of_fit.get("seed", 0), **options)
