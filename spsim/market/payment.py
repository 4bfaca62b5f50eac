"""Payment rules: what a cleared bid is paid, hour by hour."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spsim.arrays import Bools, Floats


def hourly_rate(paid_price: Floats, spot_price: Floats) -> Floats:
    """Return the R$/MWh paid for a reduction: max(paid_price, spot_price).

    This is the price in equation (3) of Longhi and Fanzeres.
    """
    return np.maximum(paid_price, spot_price)


@dataclass(frozen=True, kw_only=True)
class MeasuredHours:
    """What the market operator knows of some hours when it pays for them.

    All attributes are arrays of one shape. Each element is one hour of one cleared bid.

    Attributes
    ----------
    price : array
        R$/MWh: the bid's own price, or the clearing price if the rule sets `uses_clearing_price`.
    spot_price : array
        R$/MWh.
    cleared : array
        The MW that the consumer was cleared to cut.
    reduction : array
        The MW by which the metered load was below the baseline. It is negative where the load was above.
    paid : array
        The MWh that count: the reduction after any deduction, at most `cleared`, and 0 in a failed hour.
    failed : array of bool
        Whether the hour failed the delivery test.

    Examples
    --------
    >>> import numpy as np, spsim
    >>> hours = spsim.MeasuredHours(
    ...     price=np.array([600.0]), spot_price=np.array([700.0]), cleared=np.array([10.0]),
    ...     reduction=np.array([8.0]), paid=np.array([8.0]), failed=np.array([False]),
    ... )
    >>> hours.rate, hours.shortfall
    (array([700.]), array([2.]))
    """

    price: Floats
    spot_price: Floats
    cleared: Floats
    reduction: Floats
    paid: Floats
    failed: Bools

    @property
    def rate(self) -> Floats:
        """The programme's R$/MWh: the larger of `price` and `spot_price`."""
        return hourly_rate(self.price, self.spot_price)

    @property
    def shortfall(self) -> Floats:
        """The MWh that were cleared and do not count."""
        return self.cleared - self.paid


class PaymentRule:
    """What a cleared bid is paid. Subclass it, override `revenue`, and give it as the `payment` setting.

    A rule that overrides `revenue` gets best responses by a general search, which is not exact.
    Its parameters are its constructor's arguments.

    Attributes
    ----------
    uses_clearing_price : bool
        Whether `price` is the zone's one clearing price, in place of each bid's own.

    Examples
    --------
    >>> import spsim
    >>> class HalfPay(spsim.PaymentRule):
    ...     def revenue(self, hours):
    ...         return hours.paid * hours.rate / 2
    >>> spsim.clear("false-fixed-point", payment=HalfPay).payments
    15000.0
    """

    uses_clearing_price: ClassVar[bool] = False

    def revenue(self, hours: MeasuredHours) -> Floats:
        """Return the payment for each hour, which may hang on that hour alone.

        The default is the programme's, equation (3) of Longhi and Fanzeres: paid x max(price, spot price).

        Parameters
        ----------
        hours : MeasuredHours
            Any number of hours of cleared bids. A best response also asks about hours that never happen.

        Returns
        -------
        array
            R$, in the shape of `hours.paid`. A negative amount is a fine.
        """
        return hours.paid * hours.rate


class PayAsBid(PaymentRule):
    """Each bid is paid its own price, or the spot price where that is higher."""


class UniformPrice(PaymentRule):
    """All bids in a zone are paid its clearing price, or the spot price where that is higher."""

    uses_clearing_price = True


PAYMENT_RULES: dict[str, PaymentRule] = {"pay_as_bid": PayAsBid(), "uniform": UniformPrice()}


def is_standard(rule: PaymentRule) -> bool:
    """Tell whether a rule keeps the programme's revenue, which the exact solvers build in.

    This is read from the code and not from a flag, so that no rule can claim it by mistake.
    """
    return getattr(rule.revenue, "__func__", None) is PaymentRule.revenue
