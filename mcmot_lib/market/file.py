"""The marginals file: a table with the columns asset, maturity, price and probability.

Further columns hold the discount factors, today's price, cash dividends and a fit's worst misses.
"""

import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, Unpack

import numpy as np
import pandas as pd

from mcmot_lib.errors import InputError
from mcmot_lib.files.cells import clean, name_key
from mcmot_lib.files.dates import given_date, parse_date
from mcmot_lib.files.dialect import Dialect, DialectOptions
from mcmot_lib.files.numbers import parse_number
from mcmot_lib.files.reading import Source, read_tables
from mcmot_lib.files.table import Table, listing
from mcmot_lib.files.writing import write_csv
from mcmot_lib.market.marginal import Marginal
from mcmot_lib.market.market import Fitted, Market

ASSET = ("asset", "ticker", "symbol", "underlying", "stock", "name")
MATURITY = ("maturity", "expiry", "expiration", "exdate", "date", "time", "t")
PRICE = ("price", "point", "atom", "level", "strike")
PROBABILITY = ("probability", "prob", "mass", "weight", "p")
DISCOUNT, SPOT, DIVIDENDS = "discount", "spot", "dividends_paid"
MISSES = ("worst_miss", "uncapped_worst_miss")
#: As shares of the forward: a miss that makes a fit useless, and one too small to mention.
WIDE_MISS, SLIGHT_MISS = 0.01, 1e-5

Maturity = pd.Timestamp | float
Marginals = dict[str, dict[Maturity, Marginal]]


def read_market(
    *sources: Source,
    maturities: Sequence[object] | None = None,
    pair_by_order: bool = False,
    **options: Unpack[DialectOptions],
) -> Market:
    """The market in one or more marginals files or DataFrames.

    Assets keep the order in which they first appear, and must have the same maturities. There is a
    warning if a file says that its marginals miss the quotes they were fitted to.

    Args:
        sources: Tables with the columns ``asset, maturity, price, probability``. A maturity is a
            date or a number.
        maturities: The maturities to use, if not all.
        pair_by_order: Accept different maturities, and treat each asset's first as one date, each
            asset's second as the next, and so on.
        options: ``day_first``, ``decimal``, ``encoding`` and ``max_megabytes``, for a file that
            is ambiguous or very large.

    >>> rows = [("X", 1, 10, 1.0), ("X", 2, 8, 0.5), ("X", 2, 12, 0.5)]
    >>> read_market(pd.DataFrame(rows, columns=["asset", "maturity", "price", "probability"]))["X"]
    (Marginal([10.0], [1.0]), Marginal([8.0, 12.0], [0.5, 0.5]))
    """
    dialect = Dialect(**options)
    if not sources:
        raise InputError("Give at least one marginals file.")
    tables = [table for source in sources for table in read_tables(source, _is_wanted, dialect)]
    marginals = _collect(tables)
    if maturities is not None:
        marginals = _select(marginals, {_given(value, dialect) for value in maturities})
    dated = {asset: [own[t] for t in sorted(own)] for asset, own in marginals.items()}
    market = Market(dated, _shared_labels(marginals, pair_by_order), **_terms(tables, marginals))
    for table in tables:
        _warn_of_misses(table, {maturity for own in marginals.values() for maturity in own})
    return market


def write_marginals(market: Market | Fitted, path: str | os.PathLike[str]) -> None:
    """Save a market as a marginals file, from which :func:`read_market` gets the same numbers.

    Give a `Calibration` in place of its market to save its worst misses too.
    Maturities whose labels are not rising dates or numbers are saved as 1, 2, ...
    """
    fit, market = (None, market) if isinstance(market, Market) else (market, market.market)
    labels = market.maturities if _reads_back(market.maturities) else range(1, market.n_dates + 1)
    frame = pd.concat(
        pd.DataFrame(
            {"asset": asset, "maturity": label, "price": m.points, "probability": m.masses}
        )
        for asset in market.assets
        for label, m in zip(labels, market[asset], strict=True)
    )
    if not any(parse_date(label) for label in labels):
        frame["maturity"] = pd.to_numeric(frame["maturity"])  # A negative one is not a formula.
    by_axis: dict[str, Any] = {
        DISCOUNT: (market.discounts or ()) * len(market.assets),
        **{name: fit.summary()[name].to_numpy() for name in MISSES if fit},
        SPOT: np.repeat([market.spots.get(a, np.nan) for a in market.assets], market.n_dates),
        DIVIDENDS: market.shifts,
    }
    known = {name: v for name, v in by_axis.items() if name in MISSES or np.nan_to_num(v).any()}
    write_csv(frame.assign(**{name: np.repeat(v, market.shape) for name, v in known.items()}), path)


def _terms(tables: Sequence[Table], marginals: Marginals) -> dict[str, Any]:
    """What the further columns say of the chosen marginals, as arguments for `Market`."""
    atoms = pd.concat(_atoms(table, DISCOUNT, SPOT, DIVIDENDS) for table in tables)
    terms: dict[str, Any] = {"spots": {}, "dividends": {}}
    for asset, own in marginals.items():
        rows = atoms[
            (atoms["asset"].str.casefold() == asset.casefold()) & atoms["maturity"].isin(own)
        ]
        dated = rows.groupby("maturity")
        if dated[DIVIDENDS].nunique().max() > 1:
            raise InputError(f"{asset} has several values of {DIVIDENDS} at one maturity.")
        terms["dividends"][asset] = dated[DIVIDENDS].first().fillna(0.0)
        if _is_settled(rows.groupby(np.zeros(len(rows)))[SPOT], f"The {SPOT} of {asset}"):
            terms["spots"][asset] = rows[SPOT].max()
        if "discounts" not in terms and _is_settled(dated[DISCOUNT], f"The {DISCOUNT} of {asset}"):
            terms["discounts"] = dated[DISCOUNT].first()
    return terms


def _is_settled(groups: Any, what: str) -> bool:
    """Whether each group has one positive value. Most payoffs need none, so a fault only warns."""
    if (groups.nunique() == 1).all() and (groups.first() > 0).all():
        return True
    if groups.count().any():
        warnings.warn(
            f"{what} is not used: it is missing, varies or is not positive.", stacklevel=4
        )
    return False


def _warn_of_misses(table: Table, maturities: set[Maturity]) -> None:
    atoms = _atoms(table, *MISSES)
    for asset, rows in atoms[atoms["maturity"].isin(maturities)].groupby("asset", sort=False):
        capped, uncapped = rows[list(MISSES)].max()
        if uncapped > WIDE_MISS:
            cause = "The fit is not reliable: see the warning of `mcmot calibrate`."
        elif (rows[MISSES[0]] - rows[MISSES[1]]).max() > SLIGHT_MISS:
            cause = "The cap on atoms moved them: raise it with `mcmot calibrate --max-atoms`."
        else:
            continue
        warnings.warn(
            f"{table.name}: the marginals of {asset} miss its quotes by up to {capped:.3%} of the "
            f"forward. {cause}",
            stacklevel=3,
        )


def _reads_back(labels: Sequence[str]) -> bool:
    try:
        return all(a < b for a, b in pairwise([_given(label, Dialect()) for label in labels]))  # type: ignore[operator]
    except (InputError, TypeError):
        return False


def _is_wanted(name: str) -> bool:
    further = map(name_key, (DISCOUNT, SPOT, DIVIDENDS, *MISSES))
    known = (*ASSET, *MATURITY, *PRICE, *PROBABILITY, *further, "bid", "bestbid")
    return name_key(name) in known


def _collect(tables: Iterable[Table]) -> Marginals:
    marginals: Marginals = {}
    spellings: dict[str, str] = {}
    for table in tables:
        for name, maturity, marginal in _marginals_in(table):
            asset = spellings.setdefault(name.casefold(), name)
            if maturity in marginals.setdefault(asset, {}):
                raise InputError(
                    f"{table.name} gives {asset} at maturity {_label(maturity)} a second time. If "
                    "it is another asset, give it another name (`mcmot calibrate --asset NAME`)."
                )
            marginals[asset][maturity] = marginal
    if len({isinstance(t, pd.Timestamp) for own in marginals.values() for t in own}) > 1:
        raise InputError(f"Maturities must be all dates or all numbers. {_inventory(marginals)}")
    return marginals


def _marginals_in(table: Table) -> Iterator[tuple[str, Maturity, Marginal]]:
    atoms = _atoms(table)
    groups = atoms.groupby([atoms["asset"].str.casefold(), "maturity"], sort=False)
    for _, rows in groups:
        asset, maturity = rows["asset"].iloc[0], rows["maturity"].iloc[0]
        place = f"{table.name}, {asset} at maturity {_label(maturity)}"
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                marginal = Marginal(rows["price"], rows["probability"])
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
        for warning in caught:
            warnings.warn(f"{place}: {warning.message}", stacklevel=4)
        yield asset, maturity, marginal


def _atoms(table: Table, *further: str) -> pd.DataFrame:
    """A row for each atom. The ``further`` columns are numbers, and NaN where there are none."""
    if table.find(*PROBABILITY) is None and any("bid" in name_key(n) for n in table.header):
        raise InputError(
            f"{table.name} holds option quotes, not marginals. Turn it into marginals first: "
            "mcmot calibrate FILE --out marginals.csv"
        )
    asset, price, mass = (table.require(*names) for names in (ASSET, PRICE, PROBABILITY))
    table.refuse_ragged()
    assets, prices, masses = table.text(asset), table.numbers(price), table.numbers(mass)
    if "%" in mass.name and masses.max() > 1:
        masses = masses / 100
    table.refuse(assets == "", asset, "a name")
    table.refuse(np.isnan(prices), price, "a finite number")
    table.refuse(~(masses >= 0), mass, "a number from 0 to 1")
    atoms = pd.DataFrame(
        {"asset": assets, "maturity": _maturities(table), "price": prices, "probability": masses}
    )
    for name in further:
        column = table.find(name)
        atoms[name] = table.numbers(column) if column else np.nan
        if column and name == DIVIDENDS:  # Unlike the others, these change every bound.
            table.refuse(~(table.blank(column) | (table.numbers(column) >= 0)), column, "an amount")
    ends_in_totals = assets[-1].lower() == "total" and masses[-1] > 1
    return atoms[:-1] if ends_in_totals else atoms


def _maturities(table: Table) -> np.ndarray:
    column = table.require(*MATURITY)
    quoted = table.find("date")
    if quoted is not None and quoted is not column:
        days = sorted(set(table.text(quoted)) - {""})
        if len(days) > 1:
            raise InputError(f"{table.name} has several quote dates: {listing(days, 4)}. Keep one.")
    dates = table.dates(column)
    if not np.isnat(dates[0]):
        table.refuse(np.isnat(dates), column, "a date, like the first maturity")
        return dates
    numbers = table.numbers(column)
    table.refuse(np.isnan(numbers[:1]), column, "a date or a number")
    table.refuse(np.isnan(numbers), column, "a number, like the first maturity")
    return numbers


def _given(value: object, dialect: Dialect) -> Maturity:
    number = parse_number(value)
    if parse_date(value) is None and not np.isnan(number):
        return number
    return pd.Timestamp(given_date(value, dialect.day_first))


def _label(maturity: Maturity) -> str:
    return maturity.strftime("%Y-%m-%d") if isinstance(maturity, date) else clean(maturity)


def _inventory(marginals: Marginals) -> str:
    owned = (
        f"{a} has {listing(map(_label, sorted(own, key=str)), 12)}" for a, own in marginals.items()
    )
    return f"{'; '.join(owned)}."


def _select(marginals: Marginals, chosen: set[Maturity]) -> Marginals:
    for maturity in chosen.difference(*marginals.values()):
        raise InputError(f"No asset has the maturity {_label(maturity)}. {_inventory(marginals)}")
    return {a: {t: m for t, m in own.items() if t in chosen} for a, own in marginals.items()}


def _shared_labels(marginals: Marginals, pair_by_order: bool) -> list[str]:
    """The market's dates. Causality compares assets at the same time, so they must agree."""
    schedules = [sorted(own) for own in marginals.values()]
    if all(schedule == schedules[0] for schedule in schedules):
        return [_label(maturity) for maturity in schedules[0]]
    pairs = [sorted(set(same_rank)) for same_rank in zip(*schedules, strict=False)]
    pairable = len(set(map(len, schedules))) == 1 and all(
        earlier[-1] < later[0] for earlier, later in pairwise(pairs)
    )
    if pair_by_order and pairable:
        labels = ["/".join(map(_label, pair)) for pair in pairs]
        warnings.warn(f"Treating as one date each: {', '.join(labels)}.", stacklevel=3)
        return labels
    shared = [_label(t) for t in schedules[0] if all(t in own for own in schedules)]
    advice = "Calibrate every asset with the same --maturities"
    if shared:
        advice += f", or use the shared ones alone: --maturities {' '.join(shared)}"
    if pairable:
        advice += ". To treat each asset's n-th maturity as the same date, pass --pair-by-order"
    elif pair_by_order:
        advice += ". They cannot be paired by order, as they differ in number or overlap in time"
    raise InputError(
        f"The assets' maturities differ: {_inventory(marginals)} "
        f"They share {listing(shared) or 'none'}. {advice}."
    )
