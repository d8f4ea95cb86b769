"""Build a balanced circuit in Brian2 from its exported weights, and check what it samples.

Run it after ``pip install ".[brian2]"`` in a clone. Nothing of samplerzoo is used in the
simulation: `simulate` reads only the file that `samplerzoo.export` wrote.
"""

import tempfile
from pathlib import Path

import brian2 as b2
import numpy as np
import scipy.io

import samplerzoo as sz

TAU_M = 20 * b2.ms
# Brian2 takes Euler steps, which inflate a variance by about the step over margins.euler_step.
EULER_STEP = 0.01 * b2.ms
EQUATIONS = """
dr/dt = (-r + s) / tau_cell : 1
ds/dt = (-s + recurrent + drive + sqrt(2 * noise * tau_m) * xi) / tau_synapse : 1
recurrent : 1
drive : 1 (constant)
noise : 1 (constant)
tau_cell : second (constant)
"""


def simulate(path: Path, n_copies: int = 100, seed: int = 0) -> np.ndarray:
    """Run independent copies of the circuit. Return rates of shape (copy, time, cell)."""
    file = scipy.io.loadmat(path, squeeze_me=True)
    weights, n_cells = file["weights"], len(file["weights"])
    b2.prefs.codegen.target = "numpy"
    b2.seed(seed)

    constants = {"tau_m": TAU_M, "tau_synapse": float(file["synaptic_time_constant"]) * TAU_M}
    cells = b2.NeuronGroup(
        n_copies * n_cells, EQUATIONS, method="euler", dt=EULER_STEP, namespace=constants
    )
    cells.tau_cell = np.tile(file["time_constants"], n_copies) * TAU_M
    cells.drive = np.tile(file["constant_input"], n_copies)
    cells.noise = np.tile(np.diag(file["diffusion"]), n_copies)
    cells.r = cells.s = np.tile(file["baseline"], n_copies)

    synapses = b2.Synapses(
        cells, cells, "w : 1\nrecurrent_post = w * r_pre : 1 (summed)", dt=EULER_STEP
    )
    receivers, senders = np.nonzero(weights)
    offsets = n_cells * np.arange(n_copies)[:, None]
    synapses.connect(i=(senders + offsets).ravel(), j=(receivers + offsets).ravel())
    synapses.w = np.tile(weights[receivers, senders], n_copies)

    network = b2.Network(cells, synapses)
    network.run(6 * TAU_M)  # the burn-in
    monitor = b2.StateMonitor(cells, "r", record=True, dt=1 * b2.ms)
    network.add(monitor)
    network.run(30 * TAU_M)
    return np.asarray(monitor.r).reshape(n_copies, n_cells, -1).transpose(0, 2, 1)


def main() -> None:
    """Compare the simulated covariance with the target's, and fail if they differ."""
    target, baseline = sz.targets.equicorrelated(6, 0.5), 20.0
    circuit = sz.build("ei", target, rng=0, synaptic_time_constant=0.1, balance=0.8)
    with tempfile.TemporaryDirectory() as folder:
        sz.export(circuit, Path(folder) / "circuit.mat", baseline=baseline)
        rates = simulate(Path(folder) / "circuit.mat")

    deviations = rates[..., : target.dim] - baseline - target.mean
    of_each_copy = np.einsum("cti,ctj->cij", deviations, deviations) / rates.shape[1]
    standard_errors = of_each_copy.std(axis=0, ddof=1) / np.sqrt(len(rates))
    errors = np.abs(of_each_copy.mean(axis=0) - target.covariance)
    worst = np.max(errors / standard_errors)
    print(f"The lowest rate was {rates.min():.1f}.")
    print(f"The covariance is off by at most {errors.max():.3f}, or {worst:.1f} standard errors.")
    # Among 21 distinct entries, chance passes 4 standard errors in under 1 run of 300.
    if worst > 4:
        raise SystemExit("Brian2 did not recover the target's covariance.")


if __name__ == "__main__":
    main()
