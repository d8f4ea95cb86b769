"""Linear algebra of stable linear systems. Nothing here knows of samplers."""

from samplerzoo.linalg.lyapunov import LyapunovSolver, lyapunov_solver, stein_solver
from samplerzoo.linalg.state_space import StateSpace
from samplerzoo.linalg.threads import blas_threads

__all__ = ["LyapunovSolver", "StateSpace", "blas_threads", "lyapunov_solver", "stein_solver"]
