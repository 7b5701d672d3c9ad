"""Units of length and time, as headings and cells spell them."""

from __future__ import annotations

LENGTH_UNITS = ("mm", "cm", "m", "inches")
TIME_UNITS = ("years", "quarters", "months", "weeks", "days")
DAYS_PER_YEAR = 365.0
_SPELLINGS = {
    "mm": "millimeters millimetres milimetros milimeter",
    "cm": "centimeters centimetres centimetros sentimeter",
    "m": "meters metres metros",
    "inches": "in inch pulgadas",
    "years": "y yr yrs year anos ans annees tahun thn",
    "quarters": "q qtr qtrs quarter trimestres",
    "months": "mo mos mon mons mth mths month meses mois bulan bln",
    "weeks": "wk wks week semanas semaines minggu",
    "days": "d day dph dias jours hari",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}


CENTIMETRES = {"mm": 0.1, "cm": 1.0, "m": 100.0, "inches": 2.54}
KILOGRAMS = {"g": 0.001, "kg": 1.0, "lb": 0.45359237, "oz": 0.028349523}
_OF_WEIGHT = {
    "g": "gr gm gms gram grams grammes gramos",
    "kg": "kgs kilo kilos kilograms",
    "lb": "lbs pounds",
    "oz": "ounces",
}
WEIGHT_UNITS = {word: unit for unit, words in _OF_WEIGHT.items() for word in [unit, *words.split()]}


def years_per(unit: str | None, days_per_year: float) -> float:
    return {"quarters": 1 / 4, "months": 1 / 12, "weeks": 7 / days_per_year, "days": 1 / days_per_year}.get(
        unit or "", 1.0
    )
