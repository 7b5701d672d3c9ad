"""The roles of each kind of table, with their headings."""

from __future__ import annotations

from annuli.data.files.names import LENGTH_TYPES
from annuli.data.roles.headings import Headings, Names


def _pairs(firsts: str, seconds: str, *forms: str) -> str:
    pairs = [(first, second) for first in firsts.split() for second in seconds.split()]
    return " ".join(form.format(*pair) for form in forms or ["{0}_{1}"] for pair in pairs)


_LENGTH_WORDS = "length len longitud talla largo longueur taille comprimento panjang"
_LENGTH = Names(
    "len fl tl sl cl fork_length total_length standard_length lngth lgth size l lt ljfl",
    f"{_LENGTH_WORDS} tamanho tamano ukuran lf ls lh ct pt fish_length body_length panjang_ikan lencap "
    f"length_capture {_pairs(_LENGTH_WORDS, ' '.join(LENGTH_TYPES.values()))}",
    "stl pcl flen tlen slen lange laenge lengte lengde lunghezza",
    "length len fork standard",
)
_AGE = Names(
    "ages otolith_age decimal_age fractional_age final_age aoto",
    "edad idade umur usia otoage oto_age agecap age_capture age_rings rings fish_age age_estimate "
    "estimated_age consensus_age read_age",
    "alter alder leeftijd",
    "age",
)
_DATE = Names(
    "capture_date sample_date catch_date date_caught sampling_date",
    "fecha data tanggal tgl fecha_captura fecha_muestreo data_captura data_amostragem date_capture "
    "date_echantillonnage collection_date date_collected date_sampled",
    "datum dato year_month haul_date landing_date",
)
_COUNT = Names(
    rarer="counts n freq frequency number numbers num n_fish no_fish fish_count number_fish num_fish "
    "frecuencia frequencia frequence effectif nombre numero cantidad jumlah frekuensi ekor"
)

# What describes a fish or a sample, in a table of any kind.
DESCRIBING = {
    "date": _DATE,
    "year": Names(
        "yr", "ano anio annee an tahun catch_year capture_year sample_year survey_year", "", "year yr"
    ),
    "quarter": Names(rarer="qtr trimestre trim kuartal triwulan"),
    "month": Names("month_start", "mon mes mois bulan catch_month capture_month sample_month", "monat"),
    "day": Names(rarer="dia jour hari"),
    "sex": Names(
        rarer="sexo sexe gender", related="geschlecht sesso jenis_kelamin", words="sex gender sexo sexe"
    ),
    "fleet": Names(
        "fleet_code",
        "flota flottille frota armada",
        "method fishing_method capture_method catch_method",
        "fleet gear fishery metier arte engin petrecho alat",
    ),
    "region": Names(rarer="regiao wilayah", related="zona", words="region area zone site lake location"),
    "ground": Names("fishing_ground_code grid"),
    "survey": Names(related="cruise", words="survey"),
    "stratum": Names(related="strata"),
    "sample": Names(rarer="muestra echantillon amostra sampel", related="sample_id sample_no"),
    "haul": Names(related="set lance trait", words="haul tow station trip"),
    "fish": Names(
        rarer="fish_id fish_no fish_number id individual individual_id specimen specimen_id tag tag_id "
        "tag_no tag_number tag_code pit pit_tag otolith_id otolith_no individuo individu",
        related="mark mark_id marca marque",
    ),
    "age": _AGE._replace(words=""),
    "weight": Names(
        rarer="wt peso poids berat",
        related="w mass gewicht ind_wgt",
        words="weight wt wgt peso poids berat gewicht",
    ),
    "maturity": Names(rarer="mat mature madurez maturite maturidade", words="maturity madurez maturite"),
    "species": Names(
        "species_code sp sp_id sp_code",
        "species_name spp spec_code taxon scientific_name sci_name common_name especie espece spesies "
        "jenis_ikan rel_species rec_species release_species recapture_species",
    ),
    "stock": Names(rarer="stock_code stock_id stock_name"),
    "length_type": Names(
        "measure_type_code measure_type rec_length_type len_type len_code",
        "rel_length_type release_length_type recapture_length_type measurement_type",
    ),
    "raise_code": Names(),
}

AGES = Headings(
    {
        "age": _AGE,
        "length": _LENGTH._replace(usual=f"{_LENGTH.usual} lengths loto"),
        "date": _DATE,
        "count": _COUNT,
    },
    DESCRIBING,
)

_RELEASE, _RECAPTURE = "rel release released tag tagging mark", "rec recapture recap recaptured recovery"
_MARKED = (
    f"{_RELEASE} marking initial marcado marcaje marcacion liberacion inicial marquage initiale marcacao "
    "soltura awal rilis"
)
_CAUGHT = f"{_RECAPTURE} final recaptura finale akhir"
_LENGTHS = "length len fl tl sl l size talla longitud longueur taille comprimento panjang"
_DATES = "date fecha data tanggal"
_FORMS = ("{0}_{1}", "{1}_{0}", "{1}_at_{0}", "{0}_{1}_fl")
TAGS = Headings(
    {
        "release_length": Names(
            f"l1 len1 length1 fl1 {_pairs(_RELEASE, 'length len fl tl l size', *_FORMS)}",
            f"lm lmark tl1 sl1 talla1 {_pairs(_MARKED, _LENGTHS)} "
            f"{_pairs(_RELEASE, 'length_tl length_sl', *_FORMS)}",
        ),
        "recapture_length": Names(
            f"l2 len2 length2 fl2 {_pairs(_RECAPTURE, 'length len fl tl l size', *_FORMS)}",
            f"lr lrecap tl2 sl2 talla2 {_pairs(_CAUGHT, _LENGTHS)} "
            f"{_pairs(_RECAPTURE, 'length_tl length_sl', *_FORMS)}",
        ),
        "liberty": Names(
            "dt delta_t time_at_liberty tal years years_at_liberty time_at_large lib t_lib time_liberty",
            "delta_time deltat at_large time_out out time_free elapsed elapsed_time interval libertad "
            "tiempo_libertad liberte temps_liberte duree_liberte liberdade tempo_liberdade waktu_bebas bebas",
        ),
        "days": Names("days_at_liberty days_liberty days_at_large days_out days_free dal"),
        "release_date": Names(f"t1 date1 {_pairs(_RELEASE, 'date', *_FORMS)}", _pairs(_MARKED, _DATES)),
        "recapture_date": Names(f"t2 date2 {_pairs(_RECAPTURE, 'date', *_FORMS)}", _pairs(_CAUGHT, _DATES)),
        "count": _COUNT,
        "capture_length": _LENGTH._replace(usual="", rarer=f"{_LENGTH.usual} {_LENGTH.rarer}"),
        "date": _DATE,
        "fish": DESCRIBING["fish"],
    },
    DESCRIBING,
)

LENGTHS = Headings(
    {
        "length": _LENGTH._replace(
            usual=f"{_LENGTH.usual} lengths ml mid midlength midlengths mid_point length_mid length_class "
            "size_class length_bin len_mids bin class",
            rarer=f"{_LENGTH.rarer} lngt_class clase clase_talla marca_clase classe classe_taille "
            "classe_comprimento kelas kelas_panjang nilai_tengah",
        ),
        "lower": Names("class_low low lower_edge lower_bound length_low length_lower bin_low from"),
        "upper": Names("class_high high upper_edge upper_bound length_high length_upper bin_high to"),
        "count": Names(
            "counts fish_count n freq frequency number numbers num no_fish n_fish catch proportion "
            "proportions prop percent",
            "catch_no catch_number no_at_length number_at_length num_fish number_fish frecuencia "
            "frequencia frequence effectif effectifs nombre numero cantidad quantidade individuos "
            "ejemplares jumlah jumlah_ikan frekuensi ekor",
        ),
        "date": _DATE._replace(usual=f"{_DATE.usual} dates"),
        "month_end": Names(),
        "first_class": Names("first_class_low"),
        "class_width": Names("size_interval"),
    },
    DESCRIBING | {"year": DESCRIBING["year"]._replace(usual="yr years")},
)

MODES = Headings(
    {
        "mode": Names("mode_number component", "moda modus"),
        "mean": Names("mu mean_length length", "media moyenne rata_rata"),
        "sd": Names("sigma stdev std_dev", "desviacion desvio ecart_type"),
        "se": Names("std_error standard_error mu_se se_mean"),
        "weight": Names("pi proportion"),
        "age": Names(rarer="edad idade umur"),
        "time": Names("date decimal_date"),
        "year": Names("season"),
        "age_group": Names("age_class"),
    },
    {role: names for role, names in DESCRIBING.items() if role != "date"},
)

STUDIES = Headings(
    {
        "linf": Names("loo l_infinity linfinity asymptotic_length"),
        "k": Names("kappa"),
        "t0": Names("to a0 t_zero"),
    },
    DESCRIBING,
)

MEAN_LENGTHS = Headings({"age": Names("ages"), "length": Names(f"{_LENGTH.usual} mean mean_length")}, {})

SELECTIVITY = Headings(
    {
        "selectivity": Names("sel selex selection", words="selectivity"),
        "age": Names("ages", _AGE.rarer),
        **{role: LENGTHS.names[role] for role in ("length", "lower", "upper")},
    },
    {"sex": DESCRIBING["sex"]},
)

CATCHES = Headings(
    {
        "catch": Names(
            "catches",
            "landings yield removals tonnes tons captura capturas",
            "weight total",
            "catch catches landings",
        )
    },
    {role: DESCRIBING[role] for role in ("year", "fleet")},
)

INDICES = Headings(
    {
        "value": Names("obs", "cpue abundance biomass estimate", words="cpue value"),
        "index": Names("series", "survey fleet name"),
        "log_se": Names("se_log logse", "log_sd sd_log"),
        "cv": Names(),
    },
    {"year": DESCRIBING["year"]},
)

# A table of any kind, such as one that a fit made.
ANY = Headings({}, DESCRIBING)
