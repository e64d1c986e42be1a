"""Reads numbers as users type them, without evaluating anything, and writes them for tables."""

import math
import numbers
import re
from decimal import Decimal, InvalidOperation

_POWER = re.compile(r"(\d{1,3})\s*(?:\^|\*\*)\s*\(?([+-]?\d{1,4})\)?")
_DECIMAL_COMMA = re.compile(r"0,\d+|\d+,(\d{1,2}|\d{4,})")
_DECIBELS = re.compile(r"(.*\S)\s*dB\s*", re.IGNORECASE)
_MOST_DIGITS = 300
"""A float holds 308 decimal digits before the point."""

SECONDS_A_DAY = 86_400
SECONDS_A_YEAR = 31_557_600
"""A Julian year, of 365.25 days."""

_TIME = re.compile(r"(.*[\d.)])\s*([^\W\d_]+)\s*")
_SECONDS_IN = {
    "ns nanosecond": Decimal("1e-9"),
    "us \N{GREEK SMALL LETTER MU}s microsecond": Decimal("1e-6"),
    "ms msec millisecond": Decimal("1e-3"),
    "s sec second": Decimal(1),
    "min minute": Decimal(60),
    "h hr hour": Decimal(3600),
    "d day": Decimal(SECONDS_A_DAY),
    "y yr year": Decimal(SECONDS_A_YEAR),
}


def _decimal(value: object) -> Decimal:
    """Returns the exact value of a number, or of text such as `1e10` or `2^34`."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError("must be a number")
    text = str(value).strip() if not isinstance(value, numbers.Integral) else ""
    if _DECIBELS.fullmatch(text):
        raise ValueError("is not a ratio of powers, so it cannot be given in dB")
    if power := _POWER.fullmatch(text):
        base, exponent = map(int, power.groups())
        if base == 0:
            raise ValueError("must be a power of a positive number")
        return Decimal(base**exponent) if exponent >= 0 else Decimal(base) ** exponent
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    try:
        if isinstance(value, float) and value.is_integer() and math.frexp(value)[0] == 0.5:
            return Decimal(value)  # a power of two, which its shortest digits would round off
        number = Decimal(text if not isinstance(value, numbers.Integral) else int(value))
    except InvalidOperation:
        raise ValueError("must be a number, written like 1e10, 2^34, 10_000 or 0.5") from None
    if not number.is_finite():
        raise ValueError("must be a finite number")
    return number


def parse_real(value: object) -> float:
    """Returns a number as a float, and raises `ValueError` if it is not a finite number.

    >>> parse_real("2^-3"), parse_real("0,5")
    (0.125, 0.5)
    """
    number = float(_decimal(value))
    if not math.isfinite(number):
        raise ValueError("is too large")
    return number


def parse_ratio(value: object) -> float:
    """Returns a ratio of powers, which may be given as a number or in decibels.

    >>> parse_ratio("40 dB"), parse_ratio("-10dB"), parse_ratio(3)
    (10000.0, 0.1, 3.0)
    """
    if isinstance(value, str) and (decibels := _DECIBELS.fullmatch(value)):
        exponent = parse_real(decibels[1]) / 10
        if exponent > _MOST_DIGITS:
            raise ValueError("is too large")
        return 10**exponent
    return parse_real(value)


def parse_seconds(value: object) -> float:
    """Returns a time in seconds, which may be given as a number of them or with a unit.

    >>> parse_seconds("50 ms"), parse_seconds("1.5h"), parse_seconds("2 days"), parse_seconds(3)
    (0.05, 5400.0, 172800.0, 3.0)
    """
    if not isinstance(value, str) or not (time := _TIME.fullmatch(value)):
        return parse_real(value)
    unit = time[2].casefold()
    for names, seconds in _SECONDS_IN.items():
        if unit in names.split() or unit.removesuffix("s") in names.split()[1:]:
            return parse_real(str(_decimal(parse_real(time[1])) * seconds))
    units = ", ".join(names.split()[0] for names in _SECONDS_IN)
    raise ValueError(f"is a time, whose unit must be one of {units}")


def parse_size(value: object) -> int:
    """Returns a number as an exact integer, and raises `ValueError` if it is not whole.

    >>> parse_size("1e10"), parse_size("2^34"), parse_size("10_000")
    (10000000000, 17179869184, 10000)
    """
    number = _decimal(value)
    if number.adjusted() > _MOST_DIGITS:
        raise ValueError("is too large")
    if number != number.to_integral_value():
        raise ValueError("must be a whole number")
    return int(number)


def scientific(log10: float, digits: int = 2) -> str:
    """Returns a number as text, given its base-10 logarithm, however large or small it is.

    >>> scientific(21.5), scientific(0.0), scientific(-400), scientific(5.4e12)
    ('3.16e21', '1', '1.00e-400', '10^(5.40e12)')
    """
    if log10 == -math.inf:
        return "0"
    if abs(log10) >= 1e5:
        return f"10^({'-' if log10 < 0 else ''}{scientific(math.log10(abs(log10)), digits)})"
    if -3 <= log10 < 4:
        return f"{10**log10:,.0f}" if log10 >= 2.5 else f"{10**log10:.{digits + 1}g}"
    mantissa, carry = f"{10 ** (log10 % 1):.{digits}e}".split("e")
    return f"{mantissa}e{math.floor(log10) + int(carry)}"


def log10(count: float) -> float:
    """Returns the base-10 logarithm of a count of any size, or minus infinity for 0."""
    return math.log10(count) if count else -math.inf


def count_text(count: int) -> str:
    """Returns a count in full if it is below a billion, and otherwise to three digits.

    >>> count_text(523776), count_text(10**40)
    ('523,776', '1.00e40')
    """
    return f"{count:,}" if count < 10**9 else scientific(log10(count))


def duration(log10_seconds: float) -> str:
    """Returns a time in seconds, hours, days or years, given the logarithm of its seconds.

    >>> duration(-2), duration(4), duration(20)
    ('0.01 s', '2.78 h', '3.17e12 years')
    """
    for unit, seconds in (("years", SECONDS_A_YEAR), ("days", SECONDS_A_DAY), ("h", 3600)):
        if log10_seconds >= math.log10(2 * seconds):
            return f"{scientific(log10_seconds - math.log10(seconds))} {unit}"
    return f"{scientific(log10_seconds)} s"
