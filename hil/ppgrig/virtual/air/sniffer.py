"""What has been on the air, whether or not it got through."""

from bumble.core import AdvertisingData

from ppgrig.virtual.air.central.scanner import Advertisement, PduType, parse_advertisement
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS, Packet


class Sniffer:
    """Its times are ticks."""

    def __init__(self) -> None:
        self.first_advertisement: int | None = None
        self.last_invitation: int | None = None  # an advertisement that a central may connect to
        self.first_connection: int | None = None
        self.last_data: int | None = None  # that the firmware sent in a connection
        self.last_damage: int | None = None
        self.advertised_extended = False
        self._advertised: dict[PduType, Advertisement] = {}
        self._last_request: int | None = None

    def __call__(self, packet: Packet) -> None:
        if packet.damaged:
            self.last_damage = packet.start
        if packet.access_address == ADVERTISING_ADDRESS:
            self._note_advertising(packet)
        elif not packet.from_central:
            self.last_data = packet.start
            self.first_connection = self.first_connection or self._last_request

    @property
    def advertiser(self) -> str | None:
        """Its name, or else its address."""
        heard = list(self._advertised.values())
        names = (local_name(AdvertisingData.from_bytes(each.data)) for each in heard)
        return next(filter(None, names), heard[0].sender.octets[::-1].hex(":").upper()) if heard else None

    def _note_advertising(self, packet: Packet) -> None:
        kind, heard = packet.pdu[0] & 0xF, parse_advertisement(packet)
        if packet.from_central:
            if kind == PduType.CONNECT_IND:
                self._last_request = packet.end
        elif heard is not None or kind == PduType.ADV_EXT_IND:
            self.first_advertisement = self.first_advertisement or packet.start
            self.advertised_extended |= heard is None
            if kind in (PduType.ADV_IND, PduType.ADV_DIRECT_IND):
                self.last_invitation = packet.start
            if heard is not None and kind != PduType.ADV_DIRECT_IND:
                self._advertised[heard.type] = heard


def local_name(data: AdvertisingData) -> str | None:
    """Firmware may cut a name in the middle of a character."""
    fields, kinds = dict(data.ad_structures), AdvertisingData.Type
    name = fields.get(kinds.COMPLETE_LOCAL_NAME) or fields.get(kinds.SHORTENED_LOCAL_NAME, b"")
    return name.rstrip(b"\0").decode(errors="replace") or None
