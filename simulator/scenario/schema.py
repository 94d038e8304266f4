"""The scenario schema. The defaults are Table II of López-Pérez et al. (2014)."""

from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from ...models.link import duplex
from ...models.support.arrays import Ints
from ...models.support.errors import unknown
from ...models.support.validation import Keys, key
from .keys.channel import Channel
from .keys.files import FunctionFile
from .keys.flows import Flow
from .keys.layout import Antenna, Energy, Layout
from .keys.link import LinkCurves
from .keys.mimo import Mimo
from .keys.mobility import Handover, Mobility
from .keys.probes import Probes
from .keys.radio import Radio
from .keys.signalling import Backhaul, Cqi
from .keys.slices import MAX_SLICES, Slice, check_slices
from .keys.slots import Slots
from .keys.tiers import Tier
from .keys.traffic import Traffic
from .keys.uplink import Uplink
from .migration import FORMAT_VERSION, migrated


@dataclass(frozen=True)
class Authorship:
    """The dotted keys that the user set, if known. It makes no two scenarios differ."""

    keys: frozenset[str] | None = field(default=None, compare=False)


class Scenario(Keys):
    """Everything that a run depends on. Its keys are its attributes."""

    format_version: Literal[1, 2] = key(
        FORMAT_VERSION,
        "Give it to keep your results in later releases. Format 1 keeps the rules of release 0.1",
    )
    name: str = key("scenario", "By default the file's name")
    description: str = key("", "A line for lists and reports")
    mode: Literal["fluid", "slots"] = key(
        "fluid", "Users get shares and expected rates, or queues and a transport block a slot"
    )
    duration_s: float = key(600.0, "Simulated time, the warm-up included", ge=1e-6, le=1e9)
    warmup_s: float = key(0.0, "Time at the start that the summary leaves out", ge=0, le=1e9)
    seed: int = key(0, "Decides every random number", ge=0, lt=2**63)
    scheduler: str = key(
        "auraa", "Joined by +: a cell scheduler, any network strategies, and an admission policy"
    )
    strategy: dict[str, dict[str, Any]] = key({}, "Parameters, by the strategy's name")
    metric: str | None = key(None, "What comparisons rank by; by default one that suits the flows")
    layout: Layout = Layout()
    antenna: Antenna = Antenna()
    mimo: Mimo = Mimo()
    radio: Radio = Radio()
    link: LinkCurves = LinkCurves()
    channel: Channel = Channel()
    traffic: Traffic = Traffic()
    mobility: Mobility = Mobility()
    handover: Handover = Handover()
    energy: Energy = Energy()
    slots: Slots = Slots()
    uplink: Uplink = Uplink()
    cqi: Cqi = Cqi()
    backhaul: Backhaul = Backhaul()
    probes: Probes = Probes()
    tiers: dict[str, Tier] = key({}, "Further kinds of cell, by name")
    slices: dict[str, Slice] = key({}, "In slot mode, slices by name", max_length=MAX_SLICES)

    _authorship: Authorship = PrivateAttr(Authorship())

    @property
    def slot_us(self) -> int:
        """A slot's length: the standard's, or else `slots.slot_ms`."""
        radio = self.radio
        return 15_000 // radio.subcarrier_khz if radio.standard else round(1e3 * self.slots.slot_ms)

    @property
    def latency_us(self) -> int:
        """From a slot's start to its block's delivery."""
        given_ms = self.slots.latency_ms
        return 3 * self.slot_us if given_ms is None else round(1e3 * given_ms)

    def symbols(self, uplink: bool) -> Ints:
        """The `uplink`'s or the downlink's, in each slot of the TDD pattern, or else in any."""
        if not (self.radio.tdd and self.mode == "slots"):
            return np.array([duplex.SYMBOLS])
        return duplex.slot_symbols(self.radio.tdd, self.radio.special_symbols, uplink)

    def time_share(self, uplink: bool) -> float:
        """The `uplink`'s or the downlink's share of all symbols."""
        return float(self.symbols(uplink).mean() / duplex.SYMBOLS)

    @property
    def harq_processes(self) -> int:
        """A user's in each direction."""
        return self.slots.harq_processes or (
            16 if self.radio.standard == "nr" or self.radio.tdd else 8
        )

    @property
    def has_uplink(self) -> bool:
        """Whether any user sends a flow."""
        return any(flow.uplink for flow in self.flows_in_use)

    @property
    def receive_antennas(self) -> int:
        """The most that a cell has."""
        return self.uplink.receive_antennas or max(array.ports for array in self.arrays)

    @property
    def has_movement(self) -> bool:
        """Whether any user moves."""
        walking = any(hotspot.walk for hotspot in self.traffic.hotspots)
        return (
            walking
            or bool(self.traffic.groups or self.mobility.trace)
            or self.mobility.model != "static"
        )

    @property
    def arrays(self) -> list[Mimo]:
        """The layout's, and those of the tiers."""
        return [self.mimo, *(self.of_tier(name).mimo for name in self.tiers)]

    @property
    def has_mimo(self) -> bool:
        """Whether any link has more than one antenna at either end."""
        panels = self.mimo, *(tier.mimo for tier in self.tiers.values())
        return self.mimo.user_antennas > 1 or any(panel.ports > 1 for panel in panels)

    @property
    def flows_in_use(self) -> list[Flow]:
        """`traffic.flows`, less the background's if every user has its own."""
        traffic = self.traffic
        background = traffic.users_per_cell or traffic.load_trace or traffic.flows[0].is_one_file
        inherited = (
            (background and not traffic.classes) or traffic.users_file or self.mobility.trace
        )
        if inherited or not all(kind.flow for kind in traffic.kinds):
            return traffic.flows
        return traffic.flows[len(traffic.inherited_flows) :]

    @property
    def path_losses(self) -> list[FunctionFile]:
        """The user's own functions: the layout's, and those of the tiers."""
        of_tiers = [tier.channel.path_loss for tier in self.tiers.values()]
        return [function for function in (self.channel.path_loss, *of_tiers) if function]

    @property
    def subscriptions(self) -> dict[str, str]:
        """The tier that each `subscriber_of` names, by its dotted key."""
        named = {
            f"traffic.{kind}[{n}]": own.subscriber_of
            for kind in ("fixed_users", "hotspots", "groups")
            for n, own in enumerate(getattr(self.traffic, kind))
        }
        if trace := self.mobility.trace:
            named["mobility.trace"] = trace.subscriber_of
        return {f"{key}.subscriber_of": tier for key, tier in named.items() if tier is not None}

    def of_tier(self, name: str) -> Self:
        """The scenario as if the cells of the tier `name` were the layout's."""
        tier = self.tiers[name]
        layout = {key: value for key, value in tier if key in Layout.model_fields}
        channel = {key: value for key, value in tier.channel if value is not None}
        if "model" in channel:
            channel.setdefault("path_loss", None)
        mimo = {key: value for key, value in tier.mimo if value is not None}
        sections = {
            "mimo": self.mimo.model_copy(update={"row_spacing": None} | mimo),
            "layout": self.layout.model_copy(update=layout | {"tier": name}),
            "channel": self.channel.model_copy(update=channel),
        }
        return self.model_copy(update=sections | {"antenna": tier.antenna, "energy": tier.energy})

    @model_validator(mode="before")
    @classmethod
    def _in_todays_format(cls, keys: Any) -> Any:
        return migrated(keys)

    @model_validator(mode="after")
    def _time_left_to_measure(self) -> Self:
        if self.warmup_s > self.duration_s - 1e-6:
            raise ValueError(
                f"warmup_s ({self.warmup_s:g}) must be less than duration_s ({self.duration_s:g})"
            )
        return self

    @model_validator(mode="after")
    def _doppler_at_this_carrier(self) -> Self:
        channel, carrier_ghz = self.channel, self.radio.carrier_ghz
        if channel.doppler_at_ghz and channel.doppler_at_ghz != carrier_ghz:
            hz = channel.doppler_hz * carrier_ghz / channel.doppler_at_ghz
            scaled = {"doppler_hz": hz, "doppler_at_ghz": carrier_ghz}
            vars(self).update(channel=channel.model_copy(update=scaled))
        return self

    @model_validator(mode="after")
    def _mimo_in_slots(self) -> Self:
        if self.mode == "fluid" and self.has_mimo:
            raise ValueError(
                'mimo needs mode = "slots" and a slot scheduler such as proportional-fair, since '
                "beams change from slot to slot. In fluid mode, leave out mimo and every tier's; "
                "antenna.elements and antenna.gain_dbi give a fixed beam"
            )
        return self

    @model_validator(mode="after")
    def _uplink_fits(self) -> Self:
        if not self.has_uplink:
            return self
        if self.mode == "fluid":
            raise ValueError(
                'a flow with uplink = true needs mode = "slots" and a slot scheduler such as '
                "proportional-fair, since its interference depends on who sends in each slot. In "
                "fluid mode, leave that flow out"
            )
        radio, control = self.radio, self.uplink.control_blocks
        if control >= (blocks := sum(radio.group_blocks) if radio.standard else radio.subchannels):
            raise ValueError(
                f"uplink.control_blocks is {control}, which leaves none of the band's {blocks} "
                "resource blocks for data"
            )
        return self

    @model_validator(mode="after")
    def _pattern_carries_the_flows(self) -> Self:
        for uplink, name, letter, signalling in (
            (False, "downlink", "D", "grants"),
            (True, "uplink", "U", "reports and acknowledgements"),
        ):
            if not self.symbols(uplink).any():
                has_flows = any(flow.uplink == uplink for flow in self.flows_in_use)
                raise ValueError(
                    f"radio.tdd '{self.radio.tdd}' has no {name} symbols, so it cannot carry the "
                    f"{f'{name} flows' if has_flows else signalling}; add a {letter}, or an S with "
                    "such symbols in radio.special_symbols"
                )
        return self

    @model_validator(mode="after")
    def _slices_fit(self) -> Self:
        check_slices(self.slices, self.traffic.flows)
        return self

    @model_validator(mode="after")
    def _tiers_fit(self) -> Self:
        if self.tiers and self.channel.gain_map:
            raise ValueError("channel.gain_map holds all the cells there are, so leave out tiers")
        if self.tiers and self.channel.mean_interference:
            raise ValueError("channel.mean_interference needs cells of one kind; leave out tiers")
        if self.layout.tier in self.tiers:
            raise ValueError(
                f"'{self.layout.tier}' names the layout's own cells; set their keys under layout"
            )
        if sum(tier.user_share for tier in self.tiers.values()) > 1 + 1e-9:
            raise ValueError("the tiers' user_share must not add up to more than 1")
        return self

    @model_validator(mode="after")
    def _subscriptions_fit(self) -> Self:
        in_apartments = self.layout.kind == "dual-stripe"
        if in_apartments and self.layout.femto_closed and self.channel.mean_interference:
            raise ValueError(
                "channel.mean_interference puts each user in its nearest cell; leave out "
                "layout.femto_closed"
            )
        tiers = [*self.tiers, *["femto"] * in_apartments]
        for dotted_key, name in self.subscriptions.items():
            if name not in tiers:
                hint = "" if tiers else f"; describe it in [tiers.{name}]"
                raise ValueError(f"{dotted_key} names an {unknown('tier', name, tiers)}{hint}")
        return self
