"""Tables held as read-only NumPy columns."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Flags = NDArray[np.bool_]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Columns:
    """Base of a table whose fields are arrays of equal length, or None where a column is absent."""

    def __post_init__(self) -> None:
        for name, column in self.columns().items():
            view = np.asarray(column).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def columns(self) -> dict[str, NDArray[Any]]:
        """The columns that are present, by name."""
        found = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {name: column for name, column in found.items() if column is not None}

    def __len__(self) -> int:
        return len(getattr(self, dataclasses.fields(self)[0].name))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self)} rows: {', '.join(self.columns())})"

    def take(self, rows: Any) -> Self:
        """The table of the given rows."""
        return type(self)(**{name: column[rows] for name, column in self.columns().items()})

    def joined(self, other: Self) -> Self:
        """This table's rows, and then the other's."""
        below = other.columns()
        return type(self)(**{name: np.concatenate((column, below[name])) for name, column in self.columns().items()})


def texts(values: Sequence[str]) -> NDArray[Any]:
    return np.array(values, dtype=object)


def ranges(first: Ints, sizes: Ints) -> Ints:
    """The `sizes[k]` numbers from `first[k]` on, for each k in turn."""
    return np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
