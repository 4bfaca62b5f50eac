"""Accepted offers as dated rows of `bids.csv`: the user's own past bids, and those of rivals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import pandas as pd

from spsim.apps.importers.consumers import ConsumerRows, as_bidders
from spsim.apps.importers.earlier_import import Memory
from spsim.apps.importers.offers import Offer
from spsim.apps.importers.record import ImportRecord
from spsim.bidding.bid_limits import allowed_volume, within_rules
from spsim.bidding.consumer import Consumer
from spsim.errors import InputError, unknown
from spsim.files.tables.names import folded, zone_name
from spsim.market.calendar import ProductRule
from spsim.scenario.settings import Settings
from spsim.text import count, listed

_WEEK = timedelta(days=7)
_RIVALS_METHOD = (
    "Rivals: ONS lists only accepted offers, so the refused ones are missing. A rival's max_volume is its "
    "largest offer, and its linear_cost its lowest price, since its true cost is unknown."
)


@dataclass
class OfferBids:
    """Turns offers into bids that the scenario's rules accept, and reports each change that this takes."""

    consumers: ConsumerRows
    """Rivals are added to these."""
    settings: Settings
    memory: Memory
    record: ImportRecord
    _bids: dict[tuple[str, date], tuple[float, float]] = field(default_factory=dict)
    """The price and the volume, by consumer and day."""
    _left_out: defaultdict[str, list[Offer]] = field(default_factory=lambda: defaultdict(list))
    _changed: defaultdict[str, list[Offer]] = field(default_factory=lambda: defaultdict(list))

    def name_agents(self, assignments: Sequence[str], offers: Sequence[Offer]) -> None:
        """Remember whose offers are whose, from texts of the form AGENT or CONSUMER=AGENT."""
        agents = sorted({offer.agent for offer in offers})
        for assignment in assignments:
            consumer, _, agent = (part.strip() for part in assignment.rpartition("="))
            own = self._own_names()
            if not consumer and len(own) > 1:
                raise InputError(f"--agent {agent}: there are several consumers, so write CONSUMER={agent}")
            if consumer and consumer not in own:
                raise InputError(f"--agent {assignment}: {unknown('consumer', consumer, own)}")
            if folded(agent) not in {*map(folded, agents), *self.memory.agents}:
                raise InputError(f"--agent {assignment}: {unknown('agent', agent, agents)}")
            self.memory.agents[folded(agent)] = consumer or own[0]

    def add_own(self, offers: Sequence[Offer], *, others_are_used: bool) -> None:
        """Add the offers of the user's own consumers."""
        owners = self._owners()
        bidders = self._bidders()
        own = [offer for offer in offers if folded(offer.agent) in owners]
        others = sorted({repr(offer.agent) for offer in offers if folded(offer.agent) not in owners})
        if not own and not self.memory.agents:
            raise InputError(
                "--own-offers: no agent has the name of one of your consumers; give yours as --agent NAME. "
                f"The agents are {listed(others)}"
            )
        if others and not others_are_used:
            self.record.left_out.append(f"The offers of other agents than yours: {listed(others)}.")
        for offer in own:
            name = owners[folded(offer.agent)]
            self.memory.agents[folded(offer.agent)] = name
            if name not in bidders:
                self._left_out["of a load whose aggregator bids for it"].append(offer)
            elif offer.zone != bidders[name].zone:
                self._left_out["in another submarket than their consumer's"].append(offer)
            elif np.isnan(offer.price):
                self._changed["without a price, given the consumer's cost"].append(offer)
                self._add(offer._replace(price=bidders[name].linear_cost), bidders[name])
            else:
                self._add(offer, bidders[name])

    def add_rivals(self, offers: Sequence[Offer], *, own_are_used: bool) -> None:
        """Add the offers of all other agents, and a consumer for each of those agents."""
        owners = self._owners()
        by_rival = defaultdict(list)
        # One agent may be spelt in several ways, of which the first is kept.
        spellings = {folded(name): name for name in self.memory.rivals}
        for offer in offers:
            if folded(offer.agent) in owners:
                if not own_are_used:
                    self._left_out["of your own, which count only in --own-offers"].append(offer)
            elif offer.zone not in self.memory.zones:
                self._left_out["in submarkets that the scenario lacks"].append(offer)
            elif np.isnan(offer.price):
                self._left_out["of rivals without a price"].append(offer)
            elif offer.volume < self.settings.market.min_volume:
                self._left_out["of rivals below the least volume that the rules allow"].append(offer)
            else:
                name = offer.agent if len(self.memory.zones) == 1 else f"{offer.agent} ({offer.zone})"
                by_rival[spellings.setdefault(folded(name), name)].append(offer)
        for name, own in by_rival.items():
            self._enter_rival(name, own)
        bidders = self._bidders()
        for name, own in by_rival.items():
            for offer in own:
                self._add(offer, bidders[name])
        if by_rival:
            self.record.estimated.append(_RIVALS_METHOD)

    def table(self, stored: pd.DataFrame) -> pd.DataFrame:
        """Return the rows of `bids.csv`: the stored ones, and over them the new. Report what was done."""
        self._report()
        # A dated bid stands until the next one for its weekday, so a row of 0 MW a week later withdraws it.
        withdrawals = {}
        for name, day in self._bids:
            later = self._next_auction(name, day)
            if later:
                withdrawals[name, later] = (0.0, 0.0)
        layers = [_rows(withdrawals), stored, _rows(self._bids)]
        rows = pd.concat([layer for layer in layers if len(layer)] or [stored])
        return rows.groupby(["time", "consumer"], dropna=False, as_index=False).last()

    def _add(self, offer: Offer, bidder: Consumer) -> None:
        rules = self.settings.market
        product = self._product(offer.zone, offer.day)
        if product is None:
            self._left_out["on days without a product in scenario.toml"].append(offer)
            return
        if bidder.max_volume == 0:
            self._left_out["of a consumer that is too small to bid"].append(offer)
            return
        volume = allowed_volume(bidder, rules, offer.volume) or bidder.min_volume
        if volume != offer.volume:
            self._changed["given the nearest volume that the rules and max_volume allow"].append(offer)
        if offer.hours != set(range(product.start_hour, product.start_hour + product.hours)):
            self._changed["for other hours, taken as bids for the scenario's block"].append(offer)
        self._bids[bidder.name, offer.day] = (float(rules.price_grid.floor(offer.price)), volume)

    def _enter_rival(self, name: str, offers: Sequence[Offer]) -> None:
        if name not in self.memory.rivals:
            self.memory.rivals.append(name)
        row = self.consumers.setdefault(name, {"consumer": name, "zone": offers[0].zone})
        row["max_volume"] = max(float(row.get("max_volume") or 0), *(offer.volume for offer in offers))
        lowest_price = min(offer.price for offer in offers)
        row["linear_cost"] = min(float(row.get("linear_cost") or lowest_price), lowest_price)

    def _next_auction(self, name: str, day: date) -> date | None:
        """Return the next day of this weekday that has a product, which a holiday may put off by weeks."""
        zone = str(self.consumers.get(name, {}).get("zone") or self.memory.zones[0])
        later_days = (day + weeks * _WEEK for weeks in range(1, 5))
        return next((later for later in later_days if self._product(zone, later)), None)

    def _product(self, zone: str, day: date) -> ProductRule | None:
        for product in self.settings.products:
            if zone_name(product.zone or zone) == zone and product.offered_on(day, self.settings.market):
                return product
        return None

    def _own_names(self) -> list[str]:
        return [name for name in self.consumers if name not in self.memory.rivals]

    def _owners(self) -> dict[str, str]:
        """Return the user's consumer for each agent's name, with case, accents and punctuation dropped."""
        return {folded(name): name for name in self._own_names()} | self.memory.agents

    def _bidders(self) -> dict[str, Consumer]:
        rules = self.settings.market
        return {bidder.name: within_rules(bidder, rules) for bidder in as_bidders(self.consumers, rules)}

    def _report(self) -> None:
        for sentences, found in [
            (self.record.left_out, self._left_out),
            (self.record.estimated, self._changed),
        ]:
            for reason, offers in found.items():
                examples = listed([f"{offer.agent!r} on {offer.day}" for offer in offers], 3)
                sentences.append(f"Offers {reason}: {examples}.")
        bidders = {name for name, _ in self._bids}
        self.record.notes.append(
            f"The offers give {count(len(self._bids), 'dated bid')} of {count(len(bidders), 'consumer')}, in "
            "bids.csv. The reader of ONS's offers has been tested on synthetic files only."
        )


def _rows(bids: dict[tuple[str, date], tuple[float, float]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "time": np.array([day for _, day in bids], dtype="datetime64[s]"),
            "consumer": [name for name, _ in bids],
            "price": [price for price, _ in bids.values()],
            "volume": [volume for _, volume in bids.values()],
        }
    )
