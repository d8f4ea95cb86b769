"""From a matrix or a model that has been read to the Gaussian of the variables chosen."""

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np
import scipy.sparse

from samplerzoo._limits import check_dim, max_dim
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.choosing import read_table
from samplerzoo.readers.contents import Contents, Role, Table
from samplerzoo.runs.columns.selection import Selection, labels_of
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import by_label, is_a_count, rearrangement
from samplerzoo.targets.model import LinearGaussianModel
from samplerzoo.targets.sparse import marginal_covariance, too_large_a_precision

_MODEL_PARTS: dict[str, Role] = {"A": "features", "C": "matrix", "sigma_h": "vector", "h": "vector"}


@attrs.frozen(eq=False)
class Chosen:
    """A target, and which of how many variables it has kept, if not all."""

    target: Gaussian
    kept: list[int] | None = None
    out_of: int = 0
    names: tuple[str, ...] | None = None  # of them all

    def with_mean(self, mean: Table) -> Gaussian:
        """Take a mean for the variables kept, or for all. Labels are matched if there are any."""
        target, labels = self.target, mean.names or ()
        size, whole = np.size(mean.values), _vector(mean, self.out_of)
        is_for_all = self.kept and size != target.dim and np.size(whole) == self.out_of
        names = (self.names if is_for_all else target.names) or ()
        is_numbered = is_a_count(labels) or is_a_count(labels, start=1)  # by pandas, or by R
        if is_numbered and len(labels) == len(names) and not rearrangement(labels, names):
            labels = ()
        has_spare_labels = len(set(labels)) == size > target.dim
        if has_spare_labels and target.names and set(target.names) <= set(labels):
            by_name = dict(zip(labels, np.ravel(mean.values), strict=True))
            return target.with_mean([by_name[name] for name in target.names])
        values = whole if is_for_all else _vector(mean, target.dim)
        if labels or is_for_all:
            values = by_label("the mean", values, names, error=InvalidTargetError, labels=labels)
        return target.with_mean(np.ravel(values)[self.kept] if is_for_all else values)


def from_matrix(
    table: Table, is_precision: bool, selection: Selection, repaired: Callable[[Any], Any]
) -> Chosen:
    """Return the marginal of the variables chosen."""
    matrix, dim = table.values, np.shape(table.values)[0]
    names = table.names if table.names and len(table.names) == dim else None
    make = Gaussian.from_precision if is_precision else Gaussian
    if is_precision and dim > max_dim():
        return _from_large_precision(table, names, selection, repaired)
    if not selection:
        return Chosen(make(repaired(matrix), table.mean, names=names))
    matrix = matrix.tocsr() if hasattr(matrix, "tocsr") else matrix
    labels = labels_of(names, dim)
    kept = used = selection.chosen(labels)
    if is_precision:  # only a row of zeros can be cut before inverting
        used = sorted({*kept, *np.flatnonzero(abs(matrix).sum(axis=1)).tolist()})
    mean = None if table.mean is None else table.mean[used]
    try:
        target = make(repaired(matrix[used][:, used]), mean, names=[labels[at] for at in used])
    except InvalidTargetError as error:
        raise InvalidTargetError(
            f"{error} This is about the variables that remain after --select and --exclude."
        ) from None
    return Chosen(_marginal(target, [used.index(at) for at in kept], bool(names)), kept, dim, names)


def _from_large_precision(
    table: Table,
    names: tuple[str, ...] | None,
    selection: Selection,
    repaired: Callable[[Any], Any],
) -> Chosen:
    """Return a marginal of a precision that is over the limit on dimensions."""
    dim = np.shape(table.values)[0]
    if not (selection and scipy.sparse.issparse(table.values)):
        raise too_large_a_precision(table.values)
    kept = selection.chosen(labels_of(names, dim))
    check_dim(len(kept))
    covariance = repaired(marginal_covariance(table.values, kept))
    target = Gaussian(covariance, names=names and [names[at] for at in kept])
    return Chosen(target, kept, dim, names)


def model_parts(contents: Contents) -> dict[str, Table]:
    """Read the variables of a model."""
    missing = [part for part in _MODEL_PARTS if part not in contents.variables and part != "h"]
    if missing:
        raise InvalidTargetError(
            f"A model needs the variables A, C and sigma_h in a .npz, .mat or .xlsx file, and this "
            f"lacks {', '.join(missing)}. It has: {', '.join(contents.variables) or 'one table'}."
        )
    present = {name: role for name, role in _MODEL_PARTS.items() if name in contents.variables}
    return {name: read_table(contents, name, role) for name, role in present.items()}


def from_model(
    parts: Mapping[str, Table], selection: Selection, repaired: Callable[[Any], Any]
) -> Chosen:
    """Return the posterior's marginal."""
    features, prior, std = parts["A"], parts["C"], np.asarray(parts["sigma_h"].values)
    if std.size != 1:
        raise InvalidTargetError(f"sigma_h must be one number, but its shape is {std.shape}.")
    names = features.names or prior.names
    ordered = by_label("C", prior.values, names, error=InvalidTargetError, labels=prior.names)
    model = LinearGaussianModel(features.values, repaired(ordered), std.item(), names=names)
    target = model.posterior(_vector(parts["h"], len(model.features)) if "h" in parts else None)
    kept = selection.chosen(labels_of(target.names, target.dim))
    return Chosen(_marginal(target, kept, bool(target.names)), kept, target.dim, target.names)


def _marginal(target: Gaussian, kept: list[int], named: bool) -> Gaussian:
    if len(kept) == target.dim and named == bool(target.names):
        return target
    names = [target.names[at] for at in kept] if named and target.names else None
    return Gaussian(target.covariance[np.ix_(kept, kept)], target.mean[kept], names=names)


def _vector(table: Table, length: int) -> Any:
    """Drop the 0 that pandas writes above an unnamed column, if the length shows it to be one."""
    values = table.values
    if table.typed and values.shape == (length + 1, 1) and values[0, 0] == 0:
        return values[1:]
    return values
