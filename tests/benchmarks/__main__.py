"""Run each case beside its peers: python -m tests.benchmarks [CASE ...]."""

import sys

from tests.benchmarks import (
    advice,
    builds,
    chains,
    reading,
    scoring,
    solvers,
    structure,
    sweeps,
    waiting,
)

CASES = {
    "optimal-skew": builds.optimal_skew,
    "ei": builds.excitatory_inhibitory,
    "synapse": builds.behind_a_synapse,
    "balanced": builds.balanced,
    "circuits": builds.circuits,
    "compare": waiting.compare,
    "write-report": waiting.write_report,
    "equal-damping": waiting.equal_damping,
    "weight-budget": waiting.weight_budget,
    "sweep": sweeps.sweep,
    "lyapunov": solvers.lyapunov,
    "simulation": chains.simulation,
    "error-curves": chains.error_curves,
    "reading": reading.text,
    "score": scoring.score,
    "structure": structure.structure,
    "report": structure.report,
    "asymptotic-variance": structure.asymptotic_variance,
    "largest": structure.largest,
    "advice": advice.advice,  # prints a table of its own
}
LAYOUT = "{:<30}{:<24}{:>9}{:>9}{:>9}{:>13}{:>9}"


def main(names):
    if unknown := set(names) - set(CASES):
        sys.exit(f"Unknown case {', '.join(sorted(unknown))}. Choose from: {', '.join(CASES)}.")
    print(LAYOUT.format("work", "beside", "ours, s", "peer, s", "ratio", "goal", "peak MB"))
    for name in names or [case for case in CASES if case != "largest"]:
        for row in CASES[name]():
            ratio = row.peer_seconds / row.ours_seconds
            goal = f"{row.goal:.3g} {'met' if ratio >= row.goal else 'MISSED'}" if row.goal else ""
            figures = (f"{value:.3g}" for value in (row.ours_seconds, row.peer_seconds, ratio))
            megabytes = f"{row.peak_bytes / 1e6:.0f}"
            print(LAYOUT.format(row.work, row.peer, *figures, goal, megabytes), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
