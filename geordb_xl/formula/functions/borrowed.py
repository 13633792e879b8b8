"""The functions that we take from the `formulas` library, and the cases in which its answers are not Excel's.

We convert the arguments ourselves, by a letter for each parameter (the last letter repeats):

    n  a number          i  a number, truncated     N, I  the same, but a boolean is #VALUE!
    b  a condition       t  text                    v     any one value
    a  any array         d  the numbers in a range  m     an array of nothing but numbers
                                                    k     the same, or an empty cell that is skipped
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_BY_SIGNATURE = {
    # Distributions, and others of plain numbers.
    "n": "FISHER FISHERINV DAY MONTH YEAR HOUR MINUTE SECOND ISOWEEKNUM SLN SYD FV PV PMT IPMT PPMT NPER RATE RRI"
    " PDURATION ISPMT DDB BETA.INV BETAINV BETADIST GAMMA.INV GAMMAINV",
    "nnb": "EXPON.DIST EXPONDIST",
    "nnnb": "GAMMA.DIST GAMMADIST WEIBULL.DIST WEIBULL",
    "nnnbn": "BETA.DIST",
    "inb": "POISSON.DIST POISSON",
    "iinb": "BINOM.DIST BINOMDIST NEGBINOM.DIST NEGBINOMDIST",
    "ini": "BINOM.DIST.RANGE",
    "in": "BINOM.INV CRITBINOM",
    "iiiib": "HYPGEOM.DIST HYPGEOMDIST",
    "nib": "CHISQ.DIST T.DIST",
    "niib": "F.DIST",
    "ni": "CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT CHIDIST CHIINV T.DIST.2T T.DIST.RT T.INV T.INV.2T TDIST TINV"
    " F.DIST.RT F.INV F.INV.RT FDIST FINV WEEKDAY",
    "nni": "CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T",
    # Samples.
    "d": "SKEW SKEW.P KURT MODE MODE.SNGL",
    "dn": "PERCENTILE.EXC QUARTILE.EXC TRIMMEAN Z.TEST ZTEST IRR MIRR",
    "dni": "PERCENTRANK PERCENTRANK.INC PERCENTRANK.EXC",
    "ndb": "RANK RANK.EQ RANK.AVG",
    "dd": "F.TEST FTEST FREQUENCY PERCENTOF",
    "mm": "CHISQ.TEST CHITEST STEYX",
    "mmi": "T.TEST TTEST",
    "mmn": "PROB",
    "mmb": "LINEST LOGEST",
    "mmmb": "TREND GROWTH",
    # Whole numbers, dates and money.
    "i": "PERMUT PERMUTATIONA DATE TIME DAYS UNICHAR ROMAN",
    "k": "GCD LCM MULTINOMIAL",
    "I": "FACTDOUBLE EDATE EOMONTH WEEKNUM YEARFRAC DEC2BIN DEC2HEX DEC2OCT COUPDAYBS COUPDAYS COUPDAYSNC COUPNCD"
    " COUPNUM COUPPCD",
    "IId": "NETWORKDAYS WORKDAY",
    "IIvd": "NETWORKDAYS.INTL WORKDAY.INTL",
    "iib": "DAYS360",
    "iit": "DATEDIF",
    "N": "BITAND BITOR BITXOR BITLSHIFT BITRSHIFT CUMIPMT CUMPRINC",
    "NI": "EFFECT NOMINAL DOLLARDE DOLLARFR",
    "IINNI": "DISC INTRATE RECEIVED PRICEDISC YIELDDISC ACCRINTM",
    "IIN": "TBILLEQ TBILLPRICE TBILLYIELD",
    "IINNNI": "PRICE YIELD",
    "IINNII": "DURATION MDURATION",
    "IIINNI": "PRICEMAT YIELDMAT",
    "nnnni": "DB",
    "nd": "NPV FVSCHEDULE",
    "Nm": "XNPV",
    # Text, units and complex numbers.
    "t": "PROPER CLEAN CODE UNICODE ARABIC NUMBERVALUE IMABS IMREAL IMAGINARY IMARGUMENT IMCONJUGATE IMSUM IMSUB"
    " IMPRODUCT IMDIV",
    "ti": "DECIMAL BIN2DEC BIN2HEX BIN2OCT HEX2BIN HEX2DEC HEX2OCT OCT2BIN OCT2DEC OCT2HEX",
    "tN": "IMPOWER",
    "NNt": "COMPLEX",
    "Nt": "CONVERT",
    "nibb": "FIXED",
    "iiibt": "ADDRESS",
    "ttnbbv": "TEXTBEFORE TEXTAFTER",
    "taabbv": "TEXTSPLIT",
    # Arrays.
    "a": "HSTACK VSTACK",
    "ai": "TAKE DROP CHOOSEROWS CHOOSECOLS",
    "aib": "TOCOL TOROW",
    "aiv": "WRAPROWS WRAPCOLS",
    "aiiv": "EXPAND",
    "aiib": "SORT",
    "ab": "UNIQUE",
    "aav": "FILTER",
    "aaiaiai": "SORTBY",
}
SIGNATURES = {name: signature for signature, names in _BY_SIGNATURE.items() for name in names.split()}

SIZED_BY_VALUES = {"FILTER": 1, "UNIQUE": 0, "TEXTSPLIT": 0}
"""The size of the result depends on the values of this argument, so they must not vary."""


def _cells(array: Any) -> list[Any]:
    return [cell for row in array for cell in row] if isinstance(array, list) else [array]


def _is_mixed(array: Any) -> bool:
    """The library orders and compares only numbers, or plain text in one letter case, as Excel does."""
    cells = _cells(array)
    if all(isinstance(cell, str) and cell.replace(" ", "").isalnum() and cell.isascii() for cell in cells):
        return sorted(set(cells)) != sorted(set(cells), key=str.lower) or len(set(map(str.lower, cells))) < len(
            set(cells)
        )
    return not all(type(cell) is float for cell in cells)


def _is_collinear(ys: Any, xs: Any) -> bool:
    """Excel drops a variable that the others explain. The library shares the slope out between them."""
    if xs is None:
        return False
    x = np.reshape(xs, (-1, 1)) if np.shape(xs) == np.shape(ys) else np.transpose(xs) if len(ys) == 1 else xs
    return bool(np.linalg.cond(np.column_stack([np.ones(len(x)), x])) > 1e9 or len(x) <= len(x[0]))


def _second_is_huge(first: object, second: float, *_: object) -> bool:
    return abs(second) > 1e4


def _sorts_mixed(array: Any, index: Any = None, order: Any = None, by_column: Any = None) -> bool:
    lines = array if by_column else [list(column) for column in zip(*array, strict=True)]
    return _is_mixed([lines[int(index or 1) - 1]])


_DOUBTS: dict[str, Callable[..., object]] = {
    "BINOM.INV CRITBINOM": lambda n, p, alpha: p in (0, 1) or alpha in (0, 1),
    "NEGBINOM.DIST NEGBINOMDIST": lambda failures, successes, p, *_: p in (0, 1),
    "LCM": lambda *arrays: math.lcm(*(int(cell) for array in arrays for cell in _cells(array))) >= 2**53,
    "EXPON.DIST EXPONDIST": lambda x, rate, cumulative: cumulative and 0 < x * rate < 1e-6,
    "BINOM.DIST.RANGE": lambda n, p, low, high=None: high is not None and (high < low or 0 < p < 1e-3),
    "FREQUENCY": lambda data, bins: _cells(bins) != sorted(set(_cells(bins))),
    "SORT": _sorts_mixed,
    "SORTBY": lambda array, *keys: any(map(_is_mixed, keys[::2])),
    "UNIQUE": lambda array, *_: len({str(c).lower() for c in _cells(array)}) < len({str(c) for c in _cells(array)}),
    "ADDRESS": lambda *given: len(given) > 4 and " " not in given[4],
    "TEXTBEFORE TEXTAFTER": lambda text, sign, which=None, case=None, end=None, otherwise="": (
        not isinstance(otherwise, str) or end or (which or 0) % 1 or len(sign) > len(text)
    ),
    "TEXTSPLIT": lambda text, across=None, down=None, *_: not any(_cells(across) + _cells(down)),
    "FIXED": lambda number, digits=2, *_: f"{number:.15g}".endswith("5") or abs(digits) > 10,
    "LINEST LOGEST": lambda ys, xs=None, constant=None, statistics=None: statistics or _is_collinear(ys, xs),
    "TREND GROWTH": lambda ys, xs=None, new=None, *_: (
        _is_collinear(ys, xs) or len(ys[0]) > 1 or (np.shape(xs) == np.shape(ys) and np.size(new) > 1)
    ),
    # On these the library would take hours, or all the memory.
    "PERMUT PERMUTATIONA FACTDOUBLE MULTINOMIAL": lambda *given: max(max(_cells(x)) for x in given) > 1e4,
    "DEC2BIN DEC2HEX DEC2OCT BIN2HEX BIN2OCT HEX2BIN HEX2OCT OCT2BIN OCT2HEX": lambda _, places=0: places > 10,
    "BITLSHIFT BITRSHIFT WRAPROWS WRAPCOLS WORKDAY WORKDAY.INTL CUMIPMT CUMPRINC": _second_is_huge,
    "DB DDB": lambda cost, salvage, life, *_: life > 1e4,
    "EXPAND": lambda array, rows=None, columns=None, *_: (rows or len(array)) * (columns or len(array[0])) > 1e5,
    "CODE": lambda text: not text[:1].isascii(),
}
DOUBTS = {name: doubt for names, doubt in _DOUBTS.items() for name in names.split()}
"""Given the arguments (None for one left out), whether the library's answer may differ from Excel's."""
