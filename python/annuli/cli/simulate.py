"""annuli simulate"""

from pathlib import Path
from typing import Annotated, Any

import typer

import annuli
from annuli.cli import options as shared
from annuli.cli.options import option
from annuli.cli.output import claim
from annuli.options import parsing

app = typer.Typer(
    help="Write simulated data with a known truth. Alone, it simulates ages and tags.", rich_markup_mode=None
)
Folder = Annotated[Path, option("The folder for the files.", "DIR")]
_HERE = Path("simulated")
DECIMALS = 6


def simulated_files(tables: dict[str, Any], truth: dict[str, float]) -> dict[str, bytes]:
    import pandas as pd

    from annuli.report.folder import csv_bytes

    tables = tables | {"truth": pd.DataFrame({"parameter": list(truth), "value": list(truth.values())})}
    return {f"{name}.csv": csv_bytes(frame.round(DECIMALS)) for name, frame in tables.items()}


def write_simulated(tables: dict[str, Any], truth: dict[str, float], out: Path, force: bool) -> None:
    from annuli.report.replacing import replace_files

    files = simulated_files(tables, truth)
    replace_files(out, files, "simulate", force=force)
    print(f"Wrote simulated data to {out}: {', '.join(files)}")


@app.callback(invoke_without_command=True)
def _alone(
    context: typer.Context, out: Folder = _HERE, seed: shared.Seed = 0, force: shared.Force = False
) -> None:
    if context.invoked_subcommand is None:
        growth(out=out, seed=seed, force=force)
    else:
        context.default_map = {context.invoked_subcommand: {"out": out, "seed": seed, "force": force}}


@app.command()
def growth(
    curve: Annotated[str, option("The curve.", "NAME")] = "vb",
    truth: Annotated[list[str] | None, option("A parameter of the curve. Repeatable.", "NAME=VALUE")] = None,
    sd: Annotated[float, option("The sd of length.", "X")] = 2.0,
    n_ages: Annotated[int, option("Aged fish.", "N")] = 61,
    n_tags: Annotated[int, option("Tagged fish.", "N")] = 488,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """Ages and tags, by default like those of Pacific skipjack."""
    from annuli.growth.simulate import SKIPJACK_LIKE

    claim(out, ["ages.csv", "tags.csv", "truth.csv"], [], force)
    parameters = (SKIPJACK_LIKE if curve == "vb" else {}) | (parsing.values("--truth", truth) or {})
    fish = annuli.simulate_growth(
        annuli.curve(curve, **parameters), n_ages=n_ages, n_tags=n_tags, sd=sd, seed=seed
    )
    write_simulated({"ages": fish.ages, "tags": fish.tags}, fish.truth, out, force)


@app.command()
def hierarchical(
    regions: Annotated[int, option("Regions, of 20 strata each.", "N")] = 5,
    fish: Annotated[int, option("Fish in each stratum.", "N")] = 1000,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """Length frequencies by region, as Zhou et al. (2020) simulated them."""
    claim(out, ["lengths.csv", "modes.csv", "truth.csv"], [], force)
    simulated = annuli.simulate_regions(regions=regions, fish=fish, seed=seed)
    write_simulated({"lengths": simulated.lengths, "modes": simulated.modes}, simulated.truth, out, force)


@app.command()
def mortality(
    sample_size: Annotated[int, option("Fish measured each year.", "N")] = 1000,
    sigma_r: Annotated[float, option("The sd of deviations in numbers at age.", "X")] = 0.1,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """Ten years of catch at length, as Fu (2022) simulated them."""
    import pandas as pd

    claim(out, ["lengths.csv", "growth.csv", "truth.csv"], [], force)
    catches = annuli.simulate_catches(sample_size=sample_size, sigma_r=sigma_r, seed=seed)
    ages = list(range(1, len(catches.m) + 1))
    growth = pd.DataFrame({"age": ages, "length": catches.growth(ages), "m": catches.m})
    write_simulated({"lengths": catches.lengths, "growth": growth}, catches.truth, out, force)


@app.command()
def status(
    sample_size: Annotated[int, option("Fish measured each year.", "N")] = 1000,
    sigma_r: Annotated[float, option("The log sd of the year classes.", "X")] = 0.4,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """Forty years of catches, with lengths and an index in the last ten. The fish are those of simulate
    specimens, and m is 0.2."""
    claim(out, ["lengths.csv", "catches.csv", "indices.csv", "truth.csv"], [], force)
    stock = example_stock(seed, sample_size, sigma_r)
    series = {name: stock.inputs[name] for name in ("catches", "indices")}
    write_simulated({"lengths": stock.lengths, **series}, stock.truth, out, force)


@app.command()
def specimens(
    fish: Annotated[int, option("The number of fish.", "N")] = 3000,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """A survey's single fish, with age, length, weight, sex and maturity."""
    claim(out, ["specimens.csv", "truth.csv"], [], force)
    survey = annuli.simulate_specimens(fish, seed=seed)
    write_simulated({"specimens": survey.fish}, survey.truth, out, force)


def example_stock(seed: int, sample_size: int = 1000, sigma_r: float = 0.4) -> Any:
    history = [year / 300 for year in range(1, 31)]
    males = annuli.curve("vb", linf=68, k=0.25, t0=-0.3)  # as in simulate_specimens
    return annuli.simulate_stock(
        {"female": annuli.curve("vb", linf=80, k=0.2, t0=-0.3), "male": males},
        history=history,
        index_se=0.2,
        sample_size=sample_size,
        sigma_r=sigma_r,
        seed=seed,
    )


@app.command()
def seasonal(
    samples: Annotated[int, option("Monthly samples.", "N")] = 24,
    fish: Annotated[int, option("Fish in each sample.", "N")] = 500,
    seed: shared.Seed = 0,
    out: Folder = _HERE,
    force: shared.Force = False,
) -> None:
    """Monthly length frequencies of a stock with seasonal growth."""
    claim(out, ["lengths.csv", "truth.csv"], [], force)
    series = annuli.simulate_series(samples=samples, fish=fish, seed=seed)
    write_simulated({"lengths": series.lengths}, series.truth, out, force)
