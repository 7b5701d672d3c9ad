"""Every option of the fits, declared once. Nothing here loads NumPy, so that --help is instant."""

from annuli.options.fits import GROWTH, HIERARCHICAL, INCREMENTS, SEASONAL
from annuli.options.mortality import INDICATORS, MORTALITY, STATUS

DECLARED = {
    "fit_growth": GROWTH,
    "fit_increments": INCREMENTS,
    "fit_hierarchical": HIERARCHICAL,
    "fit_seasonal": SEASONAL,
    "fit_mortality": MORTALITY,
    "fit_status": STATUS,
    "length_indicators": INDICATORS,
}
