"""The sums per recruit, and the rules for natural mortality."""

import numpy as np
import pandas as pd
import pytest

import annuli

GROWTH = annuli.curve("vb", linf=80, k=0.2, t0=-0.3)


def test_per_recruit_matches_fishmethods_on_haddock(reference):
    haddock = pd.read_csv(reference / "per-recruit/haddock.csv")
    vectors = haddock.ssbwgt, haddock.partial, haddock.pmat
    sums = annuli.per_recruit(*vectors, 0.4, [0.2], plus_group=True)
    assert sums.table.yield_per_recruit[0] == pytest.approx(0.2685506, abs=1e-6)
    assert [sums.reference_points[n] for n in ("f01", "fmax")] == pytest.approx(
        [0.336143, 0.679877], abs=1e-5
    )
    points = annuli.per_recruit(
        *vectors, 0.2, f_before_spawning=0.2, m_before_spawning=0.1667
    ).reference_points
    assert [points["f30"], points["f40"]] == pytest.approx([0.287783, 0.203134], abs=1e-5)


def test_a_point_that_no_f_reaches_is_infinite():
    points = annuli.per_recruit([1, 1, 1], [0, 0, 1], [1, 1, 1], 0.3).reference_points
    assert np.isinf([points["fmax"], points["f40"]]).all()


def test_natural_mortality_follows_the_published_rules():
    assert float(annuli.natural_mortality(max_age=20)) == pytest.approx(0.27)
    assert float(annuli.natural_mortality(20, method="then")) == pytest.approx(0.31504, abs=1e-5)
    in_mm = annuli.natural_mortality(linf=800, k=0.2, length_unit="mm")
    assert float(in_mm) == pytest.approx(float(annuli.natural_mortality(growth=GROWTH)))
    assert float(in_mm) == pytest.approx(0.2995, abs=1e-4)
    fit = annuli.fit_status(annuli.simulate_stock().lengths, GROWTH, annuli.natural_mortality(max_age=27))
    assert fit.priors.set_index("prior").log_sd["m"] == pytest.approx(0.31)
    assert int(fit.selectivity.age.max()) == 27
