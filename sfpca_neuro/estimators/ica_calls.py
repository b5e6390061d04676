"""Letting a call that was written for ICA's `fit` run as it is."""

from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np

Method = TypeVar("Method", bound=Callable[..., Any])

_ICA_ORDER = ("start", "stop", "decim", "reject", "flat", "tstep", "reject_by_annotation")


def also_in_ica_order(fit: Method) -> Method:
    """After `inst` and `picks`, ICA takes `start` and `stop`, and SFPCA a montage and a flag.

    The types tell the two apart.
    """

    @wraps(fit)
    def either(self: Any, *arguments: Any, **options: Any) -> Any:
        rest = arguments[2:]
        has_start = bool(rest) and isinstance(rest[0], Real)
        has_stop = len(rest) > 1 and rest[0] is None and not isinstance(rest[1], bool | np.bool_)
        if len(rest) <= len(_ICA_ORDER) and (has_start or has_stop or len(rest) > 2):
            return fit(self, *arguments[:2], **dict(zip(_ICA_ORDER, rest, strict=False)), **options)
        return fit(self, *arguments, **options)

    return cast(Method, either)
