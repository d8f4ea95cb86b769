"""Read a target from a file."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from samplerzoo._typing import StrPath
from samplerzoo.columns.run import Choices
from samplerzoo.columns.selection import Patterns, Selection
from samplerzoo.readers.contents import Dialect
from samplerzoo.readers.request import Changes, Request
from samplerzoo.readers.run_files import listed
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
        Several are the chains of one run.
    kind : {"covariance", "precision", "samples", "model"}, optional
        What the file holds. The default is a covariance, unless the file is plainly something
        else. A model is the variables ``A``, ``C``, ``sigma_h`` and, unless it is zero, ``h``. Its
        posterior is returned.
    variable : str, optional
        The variable or sheet to read, where more than one could be meant.
    select, exclude : sequence of str, optional
        As for :func:`load_trace`. The result is the marginal distribution of the variables kept.
    burn_in, weights : optional
        As for :func:`load_trace`.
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
