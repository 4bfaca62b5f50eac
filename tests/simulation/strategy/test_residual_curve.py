"""`View.residual_curve`, held against the clearing of each of its points."""

import numpy as np
import pytest

import spsim


def open_market(scenario, **settings):
    model = spsim.MarketModel(scenario, weeks=2, forecast_error=0, **settings)
    model.step()
    model.open_week()
    return model


@pytest.mark.parametrize(
    "settings",
    [{"rules": "paper"}, {"rules": "brazil"}, {"rules": "paper", "payment": "uniform"}, {"bid_cap": 500}],
    ids=str,
)
def test_each_volume_clears_at_its_price_and_not_a_tick_higher(settings):
    model = open_market("demo", **settings)
    operator = model.system_operator
    rules = operator.week.rules
    n_points = 0
    for consumer in model.consumers:
        view = consumer.view()
        for row, product in list(enumerate(view.products))[1:3]:
            curve = view.residual_curve(product.date)
            assert curve["volume"].is_monotonic_increasing
            for volume, price in curve.to_numpy()[:: len(curve) // 6 + 1]:
                offered = volume if rules.has_whole_bids else view.consumer.max_volume
                books = operator.book.rows(np.array([row, row])).replacing(
                    consumer.who, np.array([price, round(price + view.price_tick, 2)]), np.full(2, offered)
                )
                at_price, above = operator.week.clear(books).cleared[:, consumer.who]
                assert at_price == pytest.approx(volume)
                assert above < volume - 1e-9 or price == rules.bid_cap
                n_points += 1
    assert n_points > 5


def test_the_curve_needs_full_information():
    model = open_market("false-fixed-point", information="private", strategy="truthful")
    view = model.consumers_by_name["A"].view()
    with pytest.raises(spsim.StrategyError, match="needs the rivals' bids"):
        view.residual_curve(view.products[0].date)


def test_the_curve_is_empty_where_nothing_can_clear():
    model = spsim.MarketModel("false-fixed-point", min_volume=5)
    too_small = model.add_consumer("Kiosk", max_volume=1)
    model.open_week()
    view = too_small.view()
    curve = view.residual_curve(view.products[0].date)
    assert (list(curve.columns), len(curve)) == (["volume", "price"], 0)
