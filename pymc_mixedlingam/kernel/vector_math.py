"""Branch-free exponential and logarithm, which LLVM turns into vector instructions.

Numba calls the C library for `exp` and `log` one value at a time, which is about thirty times
slower than these.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, overload

from ..runtime.jit import FAST_MATH

# Python never calls these functions, and wrappers for it would take as long again to compile.
_INNER = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# A call would reach one copy of a function just after compiling, and another, which rounds
# differently, once loaded from the cache. A seed's first result would then differ from later ones.
_INNER |= {"forceinline": True}
_EXACT = _INNER | {"fastmath": {"contract"}}
jit = numba.njit(fastmath=FAST_MATH, **_INNER)


@intrinsic
def prefer_wide_vectors(_typing_context: Any) -> Any:
    """Let the calling function use 512-bit registers, which LLVM otherwise leaves idle."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        # llvmlite's own `add` accepts only the attributes that it lists.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return numba.void(), generate


def _make_exp2(real: Any) -> Callable[[Any], Any]:
    """Return 2**x in the float type `real`, clamped below just above the subnormal range."""
    single = real is np.float32
    integer: Any = np.int32 if single else np.int64
    mantissa_bits = integer(np.finfo(real).nmant)
    lowest = real(np.finfo(real).minexp + 2)
    # Adding this leaves the nearest whole number in the low bits of the sum.
    rounder = real(1.5 * 2.0**mantissa_bits)
    series = np.polynomial.Chebyshev.interpolate(np.exp2, 5 if single else 10, (-0.5, 0.5))
    terms = series.convert(kind=np.polynomial.Polynomial).coef
    highest, *others = map(real, terms[::-1])
    rest = tuple(others)

    def exp2(x: Any) -> Any:
        x = lowest if x < lowest else x
        rounded = real(x + rounder)
        fraction, power = x - (rounded - rounder), highest
        for term in rest:
            power = term + fraction * power
        exponent = integer(rounded.view(integer) << mantissa_bits)
        return integer(real(power).view(integer) + exponent).view(real)

    return exp2


def _make_log(real: Any) -> Callable[[Any], Any]:
    """Return the natural logarithm of positive normal numbers of the float type `real`."""
    single = real is np.float32
    integer: Any = np.int32 if single else np.int64
    mantissa_bits = integer(np.finfo(real).nmant)
    root_half = real(math.sqrt(0.5)).view(integer)
    one, log_two = real(1), real(math.log(2))
    artanh_series = tuple(real(2 / (2 * k + 1)) for k in reversed(range(4 if single else 9)))

    def log(x: Any) -> Any:
        bits = real(x).view(integer)
        exponent = integer(integer(bits - root_half) >> mantissa_bits)
        mantissa = integer(bits - (exponent << mantissa_bits)).view(real)
        ratio = (mantissa - one) / (mantissa + one)
        series = real(0)
        for term in artanh_series:
            series = term + ratio * ratio * series
        return real(exponent) * log_two + ratio * series

    return log


def exp2(x: Any) -> Any:
    """Return 2**x; compiled code gets the quick version for its float type."""
    return np.exp2(x)


def log(x: Any) -> Any:
    """Return the natural logarithm, likewise."""
    return np.log(x)


@overload(exp2, jit_options=_EXACT, strict=False)
def _compiled_exp2(x: Any) -> Any:
    return _make_exp2(np.dtype(str(x)).type)


@overload(log, jit_options=_EXACT, strict=False)
def _compiled_log(x: Any) -> Any:
    return _make_log(np.dtype(str(x)).type)


@jit
def copy_into(target: np.ndarray, source: np.ndarray) -> None:
    """Copy a contiguous array; Numba takes seconds to compile `target[:] = source`."""
    flat_target, flat_source = target.reshape(-1), source.reshape(-1)
    for i in range(len(flat_target)):
        flat_target[i] = flat_source[i]
