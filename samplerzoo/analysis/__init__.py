"""What a network's weights are like: its spectrum, non-normality and E/I balance."""

from samplerzoo.analysis.balance import Balance, ei_balance
from samplerzoo.analysis.spectra import (
    non_normality,
    peak_amplification,
    spectrum,
    transient_amplification,
)

__all__ = [
    "Balance",
    "ei_balance",
    "non_normality",
    "peak_amplification",
    "spectrum",
    "transient_amplification",
]
