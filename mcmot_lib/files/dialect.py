"""What a user may have to say about a file, where the file does not say it itself."""

import codecs
from dataclasses import dataclass
from typing import TypedDict

from mcmot_lib.errors import InputError

MAX_MEGABYTES = 200


@dataclass(frozen=True)
class Dialect:
    """How a table was saved. Whatever is left as ``None`` is worked out from the file.

    Attributes:
        day_first: Whether 01/02/2024 is 1 February.
        decimal: The decimal mark, ``"."`` or ``","``.
        encoding: The encoding of a file with no byte-order mark, such as ``"cp1251"``.
        max_megabytes: The largest file to read, after unpacking.
    """

    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_megabytes: float = MAX_MEGABYTES

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if not self.max_megabytes > 0:
            raise InputError(f"The size limit must be positive, not {self.max_megabytes}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"{self.encoding!r} is not a known text encoding. Try utf-8, cp1252 or gbk."
                ) from None


class DialectOptions(TypedDict, total=False):
    """The fields of :class:`Dialect`, as keyword arguments of the readers."""

    day_first: bool | None
    decimal: str | None
    encoding: str | None
    max_megabytes: float
