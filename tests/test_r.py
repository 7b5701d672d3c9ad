"""annuli from R, and its headers in a TMB template."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scipy import stats

import annuli
from conftest import ROOT, unavailable


def rscript(code, folder, package):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", f"find.package('{package}')"], capture_output=True).returncode
    ):
        unavailable(f"this test needs R with {package}")
    (folder / "run.R").write_text(code)
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(["Rscript", "run.R"], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def test_the_manuals_page_runs(tmp_path):
    blocks = re.findall(r"^```r\n(.*?)^```", (ROOT / "docs/r.md").read_text(), re.DOTALL | re.MULTILINE)
    blanks = """
    fish$sex[7] <- NA
    fish$area <- c(NA, rep("north", 199))
    print(annuli$fit_growth(fish, by = c("sex", "area")))
    cat(tryCatch(annuli$fit_growth(fish, fix = c(t0 = 0)), error = conditionMessage))
    """
    said = " ".join(rscript("\n".join([*blocks, blanks]), tmp_path, "reticulate").split())
    for words in (
        "no age (1: row 5)",
        "no sex (1: row 7)",
        "no area (1: row 1)",
        "from R a named list",
        "spr_lower",
    ):
        assert words in said


@pytest.mark.parametrize("framework", ["TMBad", "CppAD"])
def test_a_tmb_template_that_is_taped_on_one_branch_fits_on_another(framework, tmp_path):
    curve = annuli.curve("richards", linf=70, k=1.5, t_inflection=0.8, shape=1.0)
    ages = annuli.simulate_growth(curve, n_ages=200, sd=1.0).ages
    ages.to_csv(tmp_path / "ages.csv", index=False)
    shutil.copy(ROOT / "tests/outside/richards.cpp", tmp_path)
    code = f"""
    library(TMB)
    compile("richards.cpp", flags = "-O0 -std=gnu++17 -I{annuli.get_include()}", framework = "{framework}")
    dyn.load(dynlib("richards"))
    start <- list(linf = 68, k = 1.2, t_inflection = 0.5, shape = 0, sd = 3)
    model <- MakeADFun(as.list(read.csv("ages.csv")), start, silent = TRUE)
    optimum <- nlminb(model$par, model$fn, model$gr, model$he, lower = c(1, 0.01, -5, -0.5, 0.1))
    errors <- sdreport(model, optimum$par)
    cat("\\n", sprintf("%.12g", c(optimum$objective, optimum$par, sqrt(diag(errors$cov.fixed)),
    errors$value)))
    """
    found = [float(word) for word in rscript(code, tmp_path, "TMB").splitlines()[-1].split()]
    fit = annuli.fit_growth(ages, curve="richards")
    share = stats.norm(fit.curve(2), fit.params.estimate["sd"]).cdf([50, 55]) @ [-1, 1]
    assert found == pytest.approx([fit.nll, *fit.params.estimate, *fit.params.se, share], rel=1e-3)


def compiled(source, tmp_path):
    (tmp_path / "own.cpp").write_text(source)
    flags = ["-std=c++17", "-pedantic-errors", "-fsyntax-only", f"-I{annuli.get_include()}"]
    return subprocess.run(["c++", *flags, tmp_path / "own.cpp"], capture_output=True, text=True)


def test_the_public_headers_are_cpp17(tmp_path):
    include = Path(annuli.get_include())
    public = [
        path
        for folder in ("curves", "likelihoods", "selectivities", "blocks")
        for path in (include / "annuli" / folder).iterdir()
    ]
    done = compiled("".join(f"#include <{path.relative_to(include)}>\n" for path in public), tmp_path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("declared", [False, True])
def test_an_unknown_number_type_cannot_branch(declared, tmp_path):
    source = f"""
    #include <annuli/numbers.hpp>
    struct Own {{ Own(double); bool operator<(const Own&) const; }};
    {"template <> inline constexpr bool annuli::branches_on_value<Own> = true;" * declared}
    Own pick(const Own& x) {{ return annuli::if_below(x, 0.0, x, x); }}
    """
    done = compiled(source, tmp_path)
    assert (done.returncode == 0, "does not know this number type" in done.stderr) == (declared, not declared)
