"""The accounts that a method can name under `accounts`."""

from __future__ import annotations

from collections.abc import Callable

from ..carbon.constants import Constants
from ..errors import InputError, choose_from
from .account import Accounts
from .kyoto_accounting import article_3_3_options, article_3_4_options, article_3_7, commitment_period
from .stock_accounts import opening_stocks, stocks_by_date
from .tables import Tables

_ACCOUNTS: dict[str, Callable[..., Tables]] = {
    "article_3_7": article_3_7,
    "article_3_3_options": article_3_3_options,
    "article_3_4_options": article_3_4_options,
    "opening_stocks": opening_stocks,
    "stocks_by_date": stocks_by_date,
}


def draw_up(constant: Constants, accounts: Accounts, tables: Tables) -> Tables:
    method = constant.method
    found = commitment_period(constant, tables["kyoto"]) if method.kyoto.activities else {}
    for spec in method.accounts:
        if spec.model not in _ACCOUNTS:
            raise InputError(
                f"method {method.name}", f"unknown account '{spec.model}'.", choose_from(spec.model, _ACCOUNTS)
            )
        try:
            found |= _ACCOUNTS[spec.model](constant, accounts, tables, **spec.options)
        except TypeError as error:
            raise InputError(f"method {method.name}", f"{error}.", f"correct the options of '{spec.model}'.") from None
    return found
