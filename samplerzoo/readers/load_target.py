"""Read a target from a file."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from samplerzoo._typing import Patterns, StrPath
from samplerzoo.readers.contents import Dialect
from samplerzoo.readers.request import Changes, Request
from samplerzoo.readers.run_files import listed
from samplerzoo.runs.columns.run import Choices
from samplerzoo.runs.columns.selection import Selection
from samplerzoo.targets.gaussian import Gaussian


def load_target(
    path: StrPath | Iterable[StrPath],
    kind: str | None = None,
    variable: str | None = None,
    *,
    select: Patterns = None,
    exclude: Patterns = None,
    burn_in: int = 0,
    weights: str | int | None = None,
    mean: StrPath | ArrayLike | None = None,
    mean_variable: str | None = None,
    ridge: float | None = None,
    nearest: bool = False,
    standardize: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    diagonal: bool | None = None,
) -> Gaussian:
    """Read a Gaussian from a matrix or a model, or fit one to a run.

    The format is recognised from the contents. Labels in the file become ``names``.

    Parameters
    ----------
    path : path-like, or a sequence of them
        The file to read. Several files are taken to be the chains of one run.
    kind : {"covariance", "precision", "samples", "model"}, optional
        What the file holds. The default is a covariance, unless the file is plainly something
        else. A model is the variables ``A``, ``C``, ``sigma_h`` and, unless it is zero, ``h``. Its
        posterior is returned.
    variable : str, optional
        The variable or sheet to read, where more than one could be meant.
    select, exclude : sequence of str, optional
        As for :func:`load_trace`. The result is the marginal distribution of the variables kept.
    burn_in : int
        For a run, the number of draws to cut from the start of each chain.
    weights : str or int, optional
        For a run, the column that holds weights, if it is not recognised.
    mean : path-like or array_like, optional
        The mean, or a file that holds it.
    mean_variable : str, optional
        The variable that holds the mean, in the file `mean` or else in `path`.
    ridge : float, optional
        Apply :func:`add_ridge` to the matrix read, and say how much it changed in a warning.
    nearest : bool
        Likewise apply :func:`nearest_positive_definite`.
    standardize : bool
        Return the target's :meth:`~Gaussian.standardized` form.
    encoding, decimal : str, optional
        The code page of a text file, and its decimal mark.
    header, index : bool, optional
        Whether the first row and the first column are labels, where that is ambiguous.
    diagonal : bool, optional
        Whether a lower triangle has its diagonal, or is correlations without it.

    Returns
    -------
    Gaussian
        The distribution that the matrix defines, the posterior of the model, or the Gaussian with
        the mean and covariance of the run.

    Raises
    ------
    FileError
        If a file cannot be opened.
    InvalidTargetError
        If it is damaged, does not define a Gaussian, or could be read in more than one way.
    InvalidArgumentError
        If an option does not apply to what the file holds, or names something that is not in it.
    LimitError
        If the file or the number of dimensions is over the current :func:`limits`.
    MissingExtraError
        If the format needs an optional package that is not installed.

    Warns
    -----
    SamplerZooWarning
        If the matrix was repaired, the target is badly scaled, or columns of a run were left out.

    Examples
    --------
    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> np.savetxt("cov.csv", [[4, 1], [1, 1]], delimiter=",", header="a,b", comments="")
    >>> target = sz.load_target("cov.csv")
    >>> target.names, target.std
    (('a', 'b'), array([2., 1.]))
    >>> sz.load_target("cov.csv", select=["a"]).covariance
    array([[4.]])
    """
    selection = Selection(select, exclude)
    request = Request(
        listed(path),
        kind=kind,
        variable=variable,
        dialect=Dialect(
            encoding=encoding,
            decimal=decimal,
            header=header,
            index=index,
            diagonal=diagonal,
            selection=selection,
        ),
        choices=Choices(selection=selection, burn_in=burn_in, weights=weights),
        changes=Changes(
            mean=mean,
            mean_variable=mean_variable,
            ridge=ridge,
            nearest=nearest,
            standardize=standardize,
        ),
    )
    return request.read().target
