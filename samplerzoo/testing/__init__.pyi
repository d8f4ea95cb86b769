from . import strategies as strategies
from .runner import check_sampler as check_sampler
from .runner import parametrize_with_checks as parametrize_with_checks
from .strategies import covariances as covariances
from .strategies import gaussians as gaussians
from .strategies import skew_matrices as skew_matrices
