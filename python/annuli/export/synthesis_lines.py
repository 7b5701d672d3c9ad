"""A parameter's line in a Stock Synthesis control file."""

SEXES = {"female": "Fem", "male": "Mal"}
COLUMNS = "#_LO HI INIT PRIOR PR_SD PR_type PHASE env_var dev_link dev_minyr dev_maxyr dev_PH Block Block_Fxn"


def parameter_line(name: str, value: float, phase: int) -> str:
    reach = max(0.5 * abs(value), 1.0) if name.startswith("Richards") else 0.5 * abs(value) or 1.0
    limits = f"{value - reach:.4g} {value + reach:.4g}"
    return f"{limits} {value:.10g} {value:.10g} 99 0 {phase} 0 0 0 0 0 0 0 # {name}"
