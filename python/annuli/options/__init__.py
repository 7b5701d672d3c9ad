"""Every option of the fits, declared once. Nothing here loads NumPy, so that --help is instant."""

from annuli.options.fits import GROWTH, HIERARCHICAL, INCREMENTS, MORTALITY, SEASONAL

DECLARED = {
    "fit_growth": GROWTH,
    "fit_increments": INCREMENTS,
    "fit_hierarchical": HIERARCHICAL,
    "fit_seasonal": SEASONAL,
    "fit_mortality": MORTALITY,
}
