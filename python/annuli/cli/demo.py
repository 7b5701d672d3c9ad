"""annuli demo"""

from pathlib import Path
from typing import Annotated

import annuli
from annuli.cli import options as shared
from annuli.cli.options import option
from annuli.cli.output import finish
from annuli.cli.simulate import write_simulated


def demo(
    out: Annotated[Path, option("The folder for the results.", "DIR")] = Path("annuli-demo"),
    seed: shared.Seed = 0,
) -> None:
    """Fit growth to simulated, skipjack-like ages and tags."""
    fish, data = annuli.simulate_growth(seed=seed), out / "simulated"
    write_simulated({"ages": fish.ages, "tags": fish.tags}, fish.truth, data)
    print(f"The truth: {', '.join(f'{name} {value:g}' for name, value in fish.truth.items())}\n")
    finish(
        annuli.fit_growth(data / "ages.csv", data / "tags.csv", fix={"sd": fish.truth["sd"]}),
        out,
        as_json=False,
    )
