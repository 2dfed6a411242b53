"""The primitives in SQL, where an engine lacks a function or treats a value as an error."""

import math
import sys

from approxnorm._math.primitives.base import Value
from approxnorm.integrations._trace import Tracer

_LARGEST, _SMALLEST = sys.float_info.max, math.ulp(0.0)


class WithoutExpm1(Tracer):
    """Near 0, where exp(x) − 1 and log(1 + x) cancel, uses their Padé approximants."""

    def expm1(self, x: Value) -> Value:
        small = self.at_least(x, -1.0)
        pade = 12 * small / (12 - small * (6 - small))
        return self.where(self.abs(x) < 1e-3, pade, self.exp(x) - 1)

    def log1p(self, x: Value) -> Value:
        return self.where(self.abs(x) < 1e-4, x * (6 + x) / (6 + 4 * x), self.log(1 + x))


class WithHugeIntegers(WithoutExpm1):
    """For DuckDB, whose unsigned integers go up to 2⁶⁴."""

    integer_limit = 2e19


class WithoutDecimals(WithoutExpm1):
    """For SQLite."""

    arithmetic = "integers"


class WithRangeErrors(WithoutExpm1):
    """For PostgreSQL, which ends the query when a result overflows or underflows to 0."""

    has_range_errors = True
    arithmetic = "any width"

    def exp(self, x: Value) -> Value:
        # exp underflows near −745. Stopping at −742 leaves room for the cdf to divide it by 4.
        return self.where(x < -742, 0.0, super().exp(self.at_least(x, -742.0)))

    def flush_tiny(self, size: Value) -> Value:
        return self.where(size < 1e-100, 0.0, size)

    def square(self, x: Value) -> Value:
        return super().square(self.flush_tiny(x))

    def add(self, x: Value, y: Value) -> Value:
        # A term below 1e291 is under half an ULP of the largest float, so the sum cannot overflow.
        if isinstance(y, float) and not 1e291 < abs(y) < math.inf:
            return x + y
        x_size, y_size = self.abs(x), abs(y) if isinstance(y, float) else self.abs(y)
        large = (x_size < math.inf) & (_LARGEST - x_size <= y_size)
        if isinstance(y, float):
            return x + self.where(large & ((x > 0) if y > 0 else (x < 0)), y * math.inf, y)
        alike = ((x > 0) & (y > 0)) | ((x < 0) & (y < 0))
        return x + y * self.where(large & alike, math.inf, 1.0)

    def multiply(self, x: Value, positive: Value) -> Value:
        return self._saturated(x, self._log_size(x) + self._log_size(positive)) * positive

    def divide(self, x: Value, positive: Value) -> Value:
        return self._saturated(x, self._log_size(x) - self._log_size(positive)) / positive

    def _log_size(self, x: Value) -> Value:
        if isinstance(x, float):
            return math.log(x)
        return self.log(self.at_least(self.abs(x), _SMALLEST))

    def _saturated(self, x: Value, log_result: Value) -> Value:
        """x, or ±inf or 0 if the result would overflow or underflow. Those raise no error."""
        below = self.where(log_result < math.log(_SMALLEST) + 0.1, 0.0, 1.0)
        return x * self.where(log_result > math.log(_LARGEST) - 1e-10, math.inf, below)
