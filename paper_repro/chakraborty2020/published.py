"""The paper's figures and independent reference values. They are for comparison only: no run reads them."""

from typing import NamedTuple


class Row(NamedTuple):
    pf: float
    beta: float
    calls: float
    epsilon: float  # the relative error in beta


_NONE = float("nan")

LBFGS_CAP = 50_000

# Every Pf of Tables 1, 4 and 8 is printed to this place, some cut off and some rounded.
LAST_DIGIT = 1e-4

METHOD_ROWS = {
    "ode": {
        "MCS": Row(0.0035, 2.6949, 1_000_000, 0.0006),
        "FORM": Row(0.0036, 2.6874, 42, 0.0021),
        "SORM": Row(0.0036, 2.6874, 44, 0.0021),
        "IS": Row(0.0034, 2.7074, 1000, 0.0052),
        "DS": Row(0.0034, 2.7074, 7833, 0.0052),
        "SS": Row(0.0030, 2.7456, 1199, 0.0195),
        "PI-DNN": Row(0.0035, 2.6949, 0, 0.0006),
    },
    "burgers": {
        "MCS": Row(0.1037, 1.2607, 10_000, _NONE),
        "FORM": Row(0.1091, 1.2313, 58, 0.0233),
        "SORM": Row(0.1091, 1.2313, 60, 0.0233),
        "IS": Row(0.1126, 1.2128, 1000, 0.0380),
        "DS": Row(0.0653, 1.5117, 4001, 0.199),
        "SS": Row(0.0800, 1.4051, 1000, 0.1145),
        "PI-DNN": Row(0.0999, 1.2821, 0, 0.0170),
    },
    "cascade": {
        "MCS": Row(0.0459, 1.6860, 10_000, _NONE),
        "FORM": Row(0.0750, 1.4390, 112, 0.1465),
        "SORM": Row(0.045, 1.69, 139, 0.0023),  # printed as 0.0045, against its own beta
        "IS": Row(0.0467, 1.6777, 1000, 0.0049),
        "DS": Row(0.0455, 1.6895, 6017, 0.0021),
        "SS": Row(0.0414, 1.7347, 1000, 0.0289),
        "PI-DNN": Row(0.0459, 1.6860, 0, 0.0),
    },
}
EXACT_ROW = Row(0.003539, 2.6932, 0, _NONE)

# By example and threshold: a closed form, a converged solver with a root in delta, and a large sample (± 4e-5).
REFERENCE = {
    "ode": {0.5: 3.539051e-3},
    "burgers": {0.45: 0.10772, 0.40: 0.20693, 0.35: 0.30612},
    "cascade": {0.54: 4.557e-2},
}

# Rows and columns as printed. Table 2 labels its third row 3 layers, a misprint for 4.
STUDY_PF = {
    "table2": (
        (0.00344, 0.0036, 0.00352, 0.00359),
        (0.0037, 0.0036, 0.0036, 0.0036),
        (0.00357, 0.00364, 0.0036, 0.0036),
    ),
    "table3": ((0.00394, 0.0035, 0.0035, 0.0035, 0.00352, 0.00352, 0.00352, 0.00352),),
    "table5": (
        (0.0, 0.0, 0.0697, 0.0791, 0.0999, 0.1001),
        (0.0, 0.1064, 0.1802, 0.1893, 0.2058, 0.2059),
        (0.0852, 0.2361, 0.2858, 0.2928, 0.3050, 0.3051),
    ),
    "table6": (
        (0.0, 0.0, 0.0),
        (0.0584, 0.1318, 0.19),
        (0.1741, 0.2058, 0.1721),
        (0.1918, 0.1924, 0.1857),
        (0.1795, 0.1723, 0.19),
    ),
    "table7": (
        (0.0, 0.0, 0.0),
        (0.0, 0.0, 0.0836),
        (0.0598, 0.0999, 0.056),
        (0.0759, 0.0855, 0.0741),
        (0.0732, 0.0587, 0.0699),
    ),
    "table9": ((0.0525, 0.0433, 0.0435, 0.0459, 0.0459),),
    "table10": (
        (0.0469, 0.0475, 0.0477),
        (0.0487, 0.0458, 0.0455),
        (0.0469, 0.0459, 0.0458),
    ),
}
