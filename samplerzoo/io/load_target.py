"""Read a target from a file."""

from pathlib import Path

import numpy as np

from samplerzoo import validation
from samplerzoo._typing import StrPath
from samplerzoo.errors import FileError, InvalidTargetError
from samplerzoo.targets.gaussian import Gaussian


def load_target(path: StrPath, kind: str = "covariance") -> Gaussian:
    """Read a covariance, a precision or draws from a plain CSV or .npy file."""
    if kind not in ("covariance", "precision", "samples"):
        raise validation.unknown("kind", kind, ["covariance", "precision", "samples"])
    try:
        if Path(path).suffix == ".npy":
            matrix = np.load(path, allow_pickle=False)
        else:
            matrix = np.loadtxt(path, delimiter=",", ndmin=2)
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise InvalidTargetError(f"{path} is not a table of numbers: {error}") from error
    if kind == "covariance":
        return Gaussian(matrix)
    return Gaussian.from_precision(matrix) if kind == "precision" else Gaussian.from_samples(matrix)
