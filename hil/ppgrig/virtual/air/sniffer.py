"""What has been on the air since a moment, whether or not it got through."""

from bumble.core import AdvertisingData

from ppgrig.virtual.air.central.scanner import PduType, parse_advertisement
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS, Packet
from ppgrig.virtual.timeline import TICKS_PER_S


class Sniffer:
    def __init__(self, zero_tick: int) -> None:
        self._zero_tick = zero_tick
        self.first_advertisement_s: float | None = None
        self.connection_s: float | None = None
        self.advertised_since_connection = self.advertised_extended = False
        self._advertised: dict[PduType, bytes] = {}

    def __call__(self, packet: Packet) -> None:
        if packet.access_address != ADVERTISING_ADDRESS:
            self.advertised_since_connection &= packet.from_central
            return
        kind, t_s = packet.pdu[0] & 0xF, (packet.start - self._zero_tick) / TICKS_PER_S
        if packet.from_central:
            if kind == PduType.CONNECT_IND and self.connection_s is None and not packet.damaged:
                self.connection_s = t_s
            return
        heard = parse_advertisement(packet)
        if heard is not None or kind == PduType.ADV_EXT_IND:
            self.advertised_since_connection = True
            self.advertised_extended |= heard is None
            self.first_advertisement_s = self.first_advertisement_s or t_s
        if heard is not None and heard.type is not PduType.ADV_DIRECT_IND:
            self._advertised[heard.type], self._sender = heard.data, heard.sender

    @property
    def advertiser(self) -> str | None:
        """Its name, or else its address."""
        names = (local_name(AdvertisingData.from_bytes(data)) for data in self._advertised.values())
        return (
            next(filter(None, names), self._sender.octets[::-1].hex(":").upper())
            if self._advertised
            else None
        )


def local_name(data: AdvertisingData) -> str | None:
    """Firmware may cut a name in the middle of a character."""
    fields, kinds = dict(data.ad_structures), AdvertisingData.Type
    name = fields.get(kinds.COMPLETE_LOCAL_NAME) or fields.get(kinds.SHORTENED_LOCAL_NAME, b"")
    return name.rstrip(b"\0").decode(errors="replace") or None
