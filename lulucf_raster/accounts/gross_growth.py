"""How much of an inventory is forest growth from which no harvest was taken off."""

from __future__ import annotations

from ..carbon.pools.base import ABOVE, BELOW
from ..notes import warn
from .account import Account


def warn_of_gross_growth(account: Account) -> None:
    """For the last year in which the losses of some forest are not estimated."""
    reasons, fluxes, keys = account.reasons, account.fluxes, [*account.place, "line", "from", "to"]
    in_forest = reasons["line"].isin([f"{account.method.sector}.A.{part}" for part in (1, 2)])
    without_losses = reasons[in_forest & (reasons["pool"] == ABOVE) & (reasons["flow"] == "NE")]
    if without_losses.empty:
        return
    fluxes = fluxes[fluxes["year"] == (year := without_losses["year"].max())]
    gains = fluxes[fluxes["pool"].isin([ABOVE, BELOW]) & (fluxes["flow"] == "gain")]
    growth_gg, total_gg = gains.merge(without_losses[keys].drop_duplicates())["co2e_gg"].sum(), fluxes["co2e_gg"].sum()
    if growth_gg:
        warn(
            f"In {year}, gross growth of forest without harvest data is {growth_gg:,.2f} Gg CO2, or "
            f"{abs(growth_gg) / fluxes['co2e_gg'].abs().sum():.0%} of all emissions and removals. "
            f"The total is {total_gg:,.2f} Gg CO2e with it, and {total_gg - growth_gg:,.2f} without."
        )
