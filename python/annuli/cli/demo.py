"""annuli demo"""

from pathlib import Path
from typing import Annotated, Any

import annuli
from annuli.cli import options as shared
from annuli.cli.options import option
from annuli.cli.output import FILES, Output, claim
from annuli.cli.simulate import DECIMALS, example_stock, simulated_files

_FOLDERS = {
    name: name for name in FILES if name not in ("compare", "screen", "one_stage", "status", "specimens")
} | {
    "curves": "compare",
    "hierarchical": "hierarchical screen one_stage",
    "status": "mortality status",
}


def demo(
    out: Annotated[Path, option("The folder for the results.", "DIR")] = Path("annuli-demo"),
    seed: shared.Seed = 0,
    force: shared.Force = False,
) -> None:
    """Run every analysis on simulated data, and write one page of them all."""
    from annuli.display.page import images, page
    from annuli.report.folder import result_files
    from annuli.report.replacing import Part, replace_parts

    claim(out, ["report.html"], [], force)
    for name, analysis in _FOLDERS.items():
        Output(out / name, force).claim(analysis, also=["modes.csv", "stock_synthesis.txt"])
        claim(
            out / "simulated" / name,
            ["ages.csv", "tags.csv", "lengths.csv", "specimens.csv", "truth.csv"],
            [],
            force,
        )

    parts: list[Part] = []  # written together at the end

    def simulated(name: str, truth: dict[str, float], **tables: Any) -> list[Any]:
        parts.append(Part(f"simulated/{name}", "simulate", simulated_files(tables, truth)))
        return [_as_read(kind, own, out / "simulated" / name / f"{kind}.csv") for kind, own in tables.items()]

    results: list[Any] = []
    pictures = []

    def show(name: str, result: Any, truth: dict[str, float] | None = None) -> Any:
        known = ", ".join(f"{key} {value:.3g}" for key, value in list((truth or {}).items())[:5])
        result.notes.insert(
            0, annuli.Note("simulated", f"These data are simulated{f', with {known}' if known else ''}.")
        )
        print(f"\n{result}" if not results else f"\n{result.banner}\n{result.title}", flush=True)
        results.append(result)
        pictures.append(images(result, side_by_side=True))
        parts.append(Part(name, "result", result_files(result, pictures[-1])))
        return result

    fish = annuli.simulate_growth(n_ages=150, age_range=(0.25, 4), seed=seed)
    ages, tags = simulated("growth", fish.truth, ages=fish.ages, tags=fish.tags)
    growth = show("growth", annuli.fit_growth(ages, tags, release_age="random"), fish.truth)
    show("curves", annuli.compare(["vb", "gompertz", "richards"], ages=ages))
    show("increments", annuli.fit_increments(tags), {name: fish.truth[name] for name in ("linf", "k")})
    export = annuli.to_stock_synthesis(growth).text
    parts.append(Part("growth", "single", {"stock_synthesis.txt": export.encode()}))

    regions = annuli.simulate_regions(regions=3, seed=seed)
    mixtures = annuli.find_modes(
        simulated("hierarchical", regions.truth, lengths=regions.lengths)[0], range(1, 4), seed=seed
    )
    regional = annuli.fit_hierarchical(lengths=mixtures.lengths, seed=seed)
    show("modes", mixtures.select(linf=100, k=0.5).mixtures)
    show("hierarchical", regional, regions.truth)

    series = annuli.simulate_series(samples=48, sd_cohort=0.5, sd_sample=0.5, seed=seed)
    show(
        "seasonal",
        annuli.fit_seasonal(*simulated("seasonal", series.truth, lengths=series.lengths)),
        series.truth,
    )

    catches = annuli.simulate_catches(seed=seed)
    (lengths,) = simulated("mortality", catches.truth, lengths=catches.lengths)
    show("mortality", annuli.fit_mortality(lengths, catches.growth, catches.m), catches.truth)
    curves = {"true": catches.growth, "faster": annuli.curve("vb", linf=170.8, k=0.3, t0=-0.39)}
    show(
        "grid",
        annuli.grid(
            annuli.fit_mortality, {"growth": curves, "cv": [0.06, 0.08, 0.1]}, lengths=lengths, m=catches.m
        ),
    )

    invented = {
        "linf": [65, 70, 76, 82, 90],
        "k": [1.1, 0.9, 0.75, 0.6, 0.5],
        "t0": [-0.3, -0.5, -0.6, -0.6, -0.7],
    }
    show(
        "meta",
        annuli.MetaCurve.of(
            annuli.read_studies(invented), [0.25, 0.5, 1, 2, 3, 4], {"the fit above": growth}
        ),
    )

    survey = annuli.simulate_specimens(seed=seed)
    (specimens,) = simulated("life_history", survey.truth, specimens=survey.fish)
    life = show("life_history", annuli.life_history(specimens), survey.truth)
    parts.append(
        Part("life_history", "single", {"stock_synthesis.txt": annuli.to_stock_synthesis(life).text.encode()})
    )

    stock = example_stock(seed)
    yearly = {name: stock.inputs[name] for name in ("catches", "indices")}
    lengths, *_ = simulated("status", stock.truth, lengths=stock.lengths, **yearly)
    show(
        "status",
        annuli.fit_status(lengths, biology=life, **yearly),
        {"spr[2020]": stock.truth["spr[2020]"]},
    )

    whole = page(results, "annuli demo: every analysis on simulated data", pictures)
    parts.append(Part(".", "single", {"report.html": whole.encode(errors="backslashreplace")}))
    replace_parts(out, parts, force=force)
    print(f"\nWrote {out / 'report.html'}. Each analysis has its own folder beside it.")


def _as_read(kind: str, frame: Any, path: Path) -> Any:
    """The table that the file will give, once it is written."""
    if kind in ("catches", "indices"):
        return frame
    table = getattr(annuli, f"read_{kind}")(frame.round(DECIMALS))
    table.origin, table.call = str(path), f"annuli.read_{kind}({str(path)!r})"
    table.rows = table.rows + 1  # below the header
    return table
