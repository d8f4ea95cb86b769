"""Find chains that take turns in the rows of a table, as those of emcee and PyStan do."""

import numpy as np
import scipy.fft

from samplerzoo._typing import Array

_MOST_WALKERS = 2048  # the most chains that are looked for
_MOST_ROWS, _MOST_COLUMNS = 40_960, 8  # that are looked at, which bounds the time taken
_SIGNIFICANT_Z = 6  # standard errors, which allows for the dozens of counts that are tried
_SIGNIFICANT_FOR_A_FEW = 3  # the same, for the few divisors of a count that has passed
_SEGMENTS = 20  # of a table, whose scatter gives such an error. No chain has fewer draws.
_PLAIN_PEAK = 0.3  # of correlation, above that at any shorter lag, which no one chain shows
_TURNS_COMPARED = 50  # enough for the alternation of one antithetic chain to die away


def chains_in_turn(rows: Array, fewest_draws: int) -> int:
    """Return the number of chains that take turns, which is 1 if there is no sign of that."""
    sample = rows[:_MOST_ROWS, :_MOST_COLUMNS].astype(np.float64)
    sample = sample[:, np.all(np.abs(sample) < 1e100, axis=0)]
    sample = sample[:, np.ptp(sample, axis=0) > 0]
    sample /= sample.std(axis=0)
    most = min(_MOST_WALKERS, len(sample) // fewest_draws)
    tables = {
        count: sample[: len(sample) // count * count].reshape(-1, count, sample.shape[1])
        for count in range(2, most + 1)
        if sample.size and len(rows) % count == 0
    }
    if not tables:
        return 1
    with np.errstate(all="ignore"):
        overall, noise = _correlations(sample - sample.mean(axis=0)), 1 / np.sqrt(len(sample))
        peaks = {
            count: _memory(table, noise)
            for count, table in tables.items()
            # This test costs nothing, and spares most counts the other.
            if abs(_peak(overall, count)) > _SIGNIFICANT_Z * noise
        }
        # A multiple of the true number has a peak that is no higher, and a divisor only a trace.
        least = next((count for count in peaks if peaks[count] > max(peaks.values()) / 2), 1)
        found = _sitting_apart({k: table for k, table in tables.items() if k % least == 0}) or least
    if found > 1:
        return found
    # In a short table, neither test has the draws to show a peak that is plain to see.
    plain = max(_PLAIN_PEAK, _SIGNIFICANT_FOR_A_FEW * noise)
    return next((k for k in tables if overall[k] > np.abs(overall[1:k]).max() + plain), 1)


def _sitting_apart(tables: dict[int, Array]) -> int | None:
    """Return the least number of turns that explains every lasting difference between means."""
    spreads = {count: _spread_between_turns(table) for count, table in tables.items()}
    best = max(spreads, key=spreads.__getitem__)
    if not spreads[best]:
        return None
    table = tables[best]
    # A multiple of the true number explains as much as it does.
    for count in (count for count in tables if best % count == 0 and count < best):
        grouped = table.reshape(len(table), best // count, count, -1)
        residual = grouped - grouped.mean(axis=1, keepdims=True)
        if not _spread_between_turns(residual.reshape(table.shape), _SIGNIFICANT_FOR_A_FEW):
            return count
    return best


def _memory(table: Array, noise: float) -> float:
    """Return the correlation with the row one turn before, if there is none between turns."""
    n_turns, count, dim = table.shape
    correlations = _correlations((table - table.mean(axis=0)).reshape(-1, dim))
    between = correlations[: min(_TURNS_COMPARED, n_turns // 4) * count].reshape(-1, count)[:, 1:]
    peak = _peak(correlations, count) + 1 / n_turns  # which taking off the means had lowered
    # With two, a trough is what one chain shows that rotates by a quarter of a circle in each step.
    if count > 2:
        # Walkers that drift together lift all nearby lags alike, so that level is taken off.
        peak, between = abs(peak), between - np.median(between, axis=1, keepdims=True)
    return peak if peak > max(3 * np.abs(between).max(), _SIGNIFICANT_Z * noise) else 0.0


def _correlations(centred: Array) -> Array:
    """Return the autocorrelation of a typical column, at every lag."""
    length = scipy.fft.next_fast_len(2 * len(centred), real=True)
    power = np.abs(scipy.fft.rfft(centred, length, axis=0)) ** 2
    covariances = scipy.fft.irfft(power, length, axis=0)[: len(centred) // 4]
    varies = covariances[0] > 0
    if not varies.any():
        return np.zeros(len(covariances))
    return np.asarray(np.median(covariances[:, varies] / covariances[0, varies], axis=1))


def _peak(correlations: Array, lag: int) -> float:
    return float(correlations[lag] - (correlations[lag - 1] + correlations[lag + 1]) / 2)


def _spread_between_turns(table: Array, z: float = _SIGNIFICANT_Z) -> float:
    """Return the variance between the turns' means, or zero if it does not last.

    The pattern of those means in each half of the table must be found again throughout the other.
    """
    means = np.array([part.mean(axis=0) for part in np.array_split(table, _SEGMENTS)])
    early, late = np.split(means - means.mean(axis=1, keepdims=True), 2)
    for pattern, segments in ((early, late), (late, early)):
        overlaps = np.mean(pattern.mean(axis=0) * segments, axis=(1, 2))
        standard_error = overlaps.std(ddof=1) / np.sqrt(len(overlaps))
        if not overlaps.mean() > z * standard_error:
            return 0.0
    return float(overlaps.mean())
