"""What a network is like: its rotation, eigenvalues, damping, balance, rhythms and stability.

Each function also takes a bare W, as a network with the same noise in every unit.
"""

from samplerzoo.analysis.balance import Balance, ei_balance
from samplerzoo.analysis.imperfections import Robustness, robustness
from samplerzoo.analysis.oscillations import population_spectrum, power_spectrum
from samplerzoo.analysis.skew import skew_matrix
from samplerzoo.analysis.spectra import (
    damping,
    non_normality,
    peak_amplification,
    spectrum,
    transient_amplification,
)
from samplerzoo.analysis.stability import Margins, margins

__all__ = [
    "Balance",
    "Margins",
    "Robustness",
    "damping",
    "ei_balance",
    "margins",
    "non_normality",
    "peak_amplification",
    "population_spectrum",
    "power_spectrum",
    "robustness",
    "skew_matrix",
    "spectrum",
    "transient_amplification",
]
