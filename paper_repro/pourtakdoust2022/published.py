"""The paper's figures, and the tolerances of the claims. They are for comparison only: no run reads them."""

from typing import NamedTuple


class Seeds(NamedTuple):
    """Of the loss over 50 initialisations."""

    mean: float
    variance: float
    skewness: float


AGREES = "DeepPDEM agrees with the exact densities"
LSTM_HELPS = "The LSTM does as well as the MLP, or better"
SAMPLING_HELPS = "Importance sampling helps"
SWISH_HELPS = "Swish helps"
BEATS_SURROGATES = "It is more accurate than Gaussian processes and shallow networks"
HEADLINES = (AGREES, LSTM_HELPS, SAMPLING_HELPS, SWISH_HELPS, BEATS_SURROGATES)

# For each variant, at the fractions 0, 0.2 and 0.5.
LOSS = {
    "oscillator": {
        "MLP-LBFGS": (0.982246, 0.665870, 0.901322),
        "LSTM-LBFGS": (0.347042, 0.267899, 0.400199),
        "MLP-Adam": (0.163257, 0.234631, 0.139924),
        "LSTM-Adam": (0.141951, 0.214326, 0.094818),
        "MLP-Swish-LBFGS": (0.035553, 0.017471, 0.005105),
    },
    "free": {
        "MLP-LBFGS": (0.022889, 0.020137, 0.001662),
        "LSTM-LBFGS": (0.045192, 0.040313, 0.000490),
        "MLP-Adam": (0.042952, 0.026095, 0.014583),
        "LSTM-Adam": (0.003358, 0.005254, 0.000572),
        "MLP-Swish-LBFGS": (0.034868, 0.005680, 0.027119),
    },
    "forced": {
        "MLP-LBFGS": (0.055811, 0.008476, 0.076180),
        "LSTM-LBFGS": (0.012828, 0.042502, 0.001768),
        "MLP-Adam": (0.599014, 0.432074, 0.227557),
        "LSTM-Adam": (0.005974, 0.001952, 0.000023),
        "MLP-Swish-LBFGS": (0.153767, 0.180830, 0.012612),
    },
}
RELATIVE_TIME = {
    "oscillator": {
        "MLP-LBFGS": (0.778301, 1.0, 1.186415),
        "LSTM-LBFGS": (1.158662, 1.471415, 1.801917),
        "MLP-Adam": (0.725468, 0.920916, 1.260257),
        "LSTM-Adam": (1.089507, 1.304675, 1.676997),
        "MLP-Swish-LBFGS": (0.852861, 1.120684, 1.313472),
    },
    "free": {
        "MLP-LBFGS": (0.763048, 1.0, 1.426825),
        "LSTM-LBFGS": (1.253466, 1.543077, 2.167185),
        "MLP-Adam": (0.554223, 0.751599, 0.938065),
        "LSTM-Adam": (1.09985, 1.479458, 2.023670),
        "MLP-Swish-LBFGS": (0.893117, 1.091968, 1.545853),
    },
    "forced": {
        "MLP-LBFGS": (0.804099, 1.0, 1.377885),
        "LSTM-LBFGS": (1.117091, 1.391124, 1.724116),
        "MLP-Adam": (0.647373, 0.844874, 1.039),
        "LSTM-Adam": (0.957603, 1.302596, 1.525549),
        "MLP-Swish-LBFGS": (0.933784, 1.118949, 1.497481),
    },
}
SEED_COUNT = 50
SEEDS = {
    "oscillator": Seeds(0.6324, 0.0177, 5.0262),
    "free": Seeds(0.0730, 0.0396, 5.1946),
    "forced": Seeds(0.0052, 2.2e-5, 1.9131),
}
GOOD_RATES = {"oscillator": (1e-3, 0.015), "free": (1e-3, 1e-2), "forced": (5e-4, 5e-3)}
DIVERGING_RATE, DIVERGING_SHARE = 0.1, 0.67  # two seeds of three, on the free cantilever

# The paper calls its agreement excellent and gives no number, so these are ours. A claim narrows each to half of what
# a flat density scores.
KOLMOGOROV_TOLERANCE = {"oscillator": 0.03, "free": 0.1, "forced": 0.1}
OWN_ERROR_TOLERANCE = 0.05  # the loss of mass at which rt.deep_pdem warns
