"""The central's HCI: commands and data from Bumble's host go in, and events and data come out."""

import random
import struct
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from typing import Any

from bumble import hci
from bumble.hci import HCI_ErrorCode as Status

from ppgrig.virtual.air.central import hopping
from ppgrig.virtual.air.central.antenna import Antenna
from ppgrig.virtual.air.central.connection import Channel, Connection
from ppgrig.virtual.air.central.control import BOTH_PHYS, FEATURES, HANDLE, Control
from ppgrig.virtual.air.central.link import UNIT_TICKS, Link, Parameters
from ppgrig.virtual.air.central.procedures import Procedures
from ppgrig.virtual.air.central.scanner import Advertisement, DeviceAddress, Initiation, PduType, Scanner
from ppgrig.virtual.air.medium import PATH_LOSS_DB, Medium
from ppgrig.virtual.air.packet import ADVERTISING_ADDRESS, TICKS_PER_US, Packet

_ACL_BYTES, _ACL_PACKETS = 251, 16
_CONTINUING, _FIRST = 1, 2  # ACL packet boundary flags
_ALL_CHANNELS = ((1 << hopping.DATA_CHANNELS) - 1).to_bytes(5, "little")
_WITHIN_50_PPM = 5
# The transmit window opens 1.25 ms after the CONNECT_IND, and then this many units more.
_WINDOW_OFFSET, _WINDOW_SIZE, _INTO_WINDOW_TICKS = 2, 2, 500 * TICKS_PER_US
_REPORT_TYPES = (
    PduType.ADV_IND,
    PduType.ADV_DIRECT_IND,
    PduType.ADV_SCAN_IND,
    PduType.ADV_NONCONN_IND,
    PduType.SCAN_RSP,
)

# A command's status, or the parameters that follow a status of success.
_Outcome = int | bytes


class Controller:
    """Holds one connection at a time, since there is one chip on the air."""

    def __init__(self, air: Medium, to_host: Callable[[bytes], None]) -> None:
        self._air, self._to_host = air, to_host
        self._random = random.Random(0)
        self._scan_antenna = Antenna(air)
        self._scanner = Scanner(self._scan_antenna, self._report)
        self._connection: Connection | None = None
        self._commands: dict[int, Callable[[Any], _Outcome]] = {
            hci.HCI_RESET_COMMAND: lambda _: b"",
            hci.HCI_SET_EVENT_MASK_COMMAND: lambda _: b"",
            hci.HCI_LE_SET_EVENT_MASK_COMMAND: lambda _: b"",
            hci.HCI_READ_LOCAL_SUPPORTED_COMMANDS_COMMAND: self._list_commands,
            hci.HCI_READ_BD_ADDR_COMMAND: lambda _: bytes(6),
            hci.HCI_LE_READ_LOCAL_SUPPORTED_FEATURES_COMMAND: lambda _: FEATURES.to_bytes(8, "little"),
            hci.HCI_LE_READ_BUFFER_SIZE_COMMAND: lambda _: struct.pack("<HB", _ACL_BYTES, _ACL_PACKETS),
            hci.HCI_LE_SET_RANDOM_ADDRESS_COMMAND: self._set_address,
            hci.HCI_LE_SET_SCAN_PARAMETERS_COMMAND: self._set_scan_parameters,
            hci.HCI_LE_SET_SCAN_ENABLE_COMMAND: self._set_scan_enable,
            hci.HCI_LE_CREATE_CONNECTION_COMMAND: self._initiate,
            hci.HCI_LE_CREATE_CONNECTION_CANCEL_COMMAND: self._cancel_initiating,
        }
        self._link_commands: dict[int, Callable[[Connection, Any], _Outcome]] = {
            hci.HCI_DISCONNECT_COMMAND: self._disconnect,
            hci.HCI_LE_READ_REMOTE_FEATURES_COMMAND: self._read_features,
            hci.HCI_LE_CONNECTION_UPDATE_COMMAND: self._update_parameters,
            hci.HCI_LE_SET_DATA_LENGTH_COMMAND: self._update_lengths,
            hci.HCI_LE_READ_PHY_COMMAND: self._read_phy,
            hci.HCI_LE_SET_PHY_COMMAND: self._update_phy,
            hci.HCI_LE_ENABLE_ENCRYPTION_COMMAND: self._encrypt,
        }
        self._after_answer: hci.HCI_Event | None = None
        air.central = self._hear

    def close(self) -> None:
        """Goes off the air without a word, as a host does that loses power."""
        self._air.central = None
        self._scan_antenna.close()
        if self._connection is not None:
            self._connection.close()

    def stop_initiating(self) -> None:
        self._scanner.initiation = None

    def on_packet(self, packet: bytes) -> None:
        parsed = hci.HCI_Packet.from_bytes(packet)
        if isinstance(parsed, hci.HCI_Command):
            self._answer(parsed)
        elif isinstance(parsed, hci.HCI_AclDataPacket) and self._connection is not None:
            delivered = partial(self._tell, hci.HCI_Number_Of_Completed_Packets_Event([HANDLE], [1]))
            self._connection.procedures.send_data(parsed.pb_flag != _CONTINUING, parsed.data, delivered)

    def _answer(self, command: hci.HCI_Command) -> None:
        code = command.op_code
        outcome: _Outcome = Status.UNKNOWN_HCI_COMMAND_ERROR
        if code in self._commands:
            outcome = self._commands[code](command)
        elif code in self._link_commands and self._connection is not None:
            outcome = self._link_commands[code](self._connection, command)
        elif code in self._link_commands:
            outcome = Status.UNKNOWN_CONNECTION_IDENTIFIER_ERROR
        if isinstance(command, hci.HCI_AsyncCommand):
            self._tell(hci.HCI_Command_Status_Event(outcome if isinstance(outcome, int) else 0, 1, code))
        else:
            result = bytes([outcome]) if isinstance(outcome, int) else b"\0" + outcome
            header = hci.HCI_EVENT_PACKET, hci.HCI_COMMAND_COMPLETE_EVENT, 3 + len(result), 1, code
            self._to_host(struct.pack("<BBBBH", *header) + result)
        if self._after_answer is not None:
            self._tell(self._after_answer)
            self._after_answer = None

    def _tell(self, packet: hci.HCI_Packet) -> None:
        self._to_host(bytes(packet))

    def _hear(self, packet: Packet) -> None:
        if packet.access_address == ADVERTISING_ADDRESS:
            self._scanner.hear(packet)
        elif self._connection is not None:
            self._connection.hear(packet)

    def _list_commands(self, _: object) -> bytes:
        masks = hci.HCI_SUPPORTED_COMMANDS_MASKS
        return sum(masks.get(code, 0) for code in (*self._commands, *self._link_commands)).to_bytes(
            64, "little"
        )

    def _set_address(self, command: hci.HCI_LE_Set_Random_Address_Command) -> _Outcome:
        self._scanner.address = DeviceAddress(bytes(command.random_address), is_random=True)
        return b""

    def _set_scan_parameters(self, command: hci.HCI_LE_Set_Scan_Parameters_Command) -> _Outcome:
        self._scanner.is_active = bool(command.le_scan_type)
        return b""

    def _set_scan_enable(self, command: hci.HCI_LE_Set_Scan_Enable_Command) -> _Outcome:
        self._scanner.is_scanning = bool(command.le_scan_enable)
        return b""

    def _report(self, heard: Advertisement) -> None:
        data = b"" if heard.type is PduType.ADV_DIRECT_IND else heard.data
        address, rssi_dbm = _to_hci(heard.sender), max(heard.power_dbm - PATH_LOSS_DB, -127)
        event = hci.HCI_LE_Advertising_Report_Event
        report = event.Report(_REPORT_TYPES.index(heard.type), address.address_type, address, data, rssi_dbm)
        self._tell(event([report]))

    def _initiate(self, command: hci.HCI_LE_Create_Connection_Command) -> _Outcome:
        if self._scanner.initiation or self._connection:
            return Status.COMMAND_DISALLOWED_ERROR
        parameters = _parameters_of(command)
        if not parameters.are_valid:
            return Status.INVALID_COMMAND_PARAMETERS_ERROR
        address, crc_init = hopping.new_access_address(self._random), self._random.getrandbits(24)
        hop = self._random.randint(5, 16)
        link_data = struct.pack(
            "<I3sBH3H5sB",
            *(address, crc_init.to_bytes(3, "little"), _WINDOW_SIZE, _WINDOW_OFFSET, *astuple(parameters)),
            *(_ALL_CHANNELS, hop | _WITHIN_50_PPM << 5),
        )

        def on_sent(heard: Advertisement, end: int) -> None:
            by_2 = heard.supports_algorithm_2
            of_event = (
                partial(hopping.by_algorithm_2, address) if by_2 else partial(hopping.by_algorithm_1, hop)
            )
            anchor = end + (1 + _WINDOW_OFFSET) * UNIT_TICKS + _INTO_WINDOW_TICKS
            self._connect(Channel(address, crc_init, of_event), parameters, anchor)
            self._tell(_connection_complete(0, heard.sender, parameters))

        peer = DeviceAddress(bytes(command.peer_address), bool(command.peer_address_type & 1))
        self._scanner.initiation = Initiation(peer, link_data, on_sent)
        return b""

    def _cancel_initiating(self, _: object) -> _Outcome:
        initiation, self._scanner.initiation = self._scanner.initiation, None
        if initiation is None:
            return Status.COMMAND_DISALLOWED_ERROR
        status = Status.UNKNOWN_CONNECTION_IDENTIFIER_ERROR
        self._after_answer = _connection_complete(status, initiation.peer, Parameters(0, 0, 0))
        return b""

    def _connect(self, channel: Channel, parameters: Parameters, anchor: int) -> None:
        link = Link(parameters, self._ended)
        procedures = Procedures(link, self._deliver)
        self._control = Control(link, procedures, self._tell, self._random.getrandbits(32))
        procedures.start(self._control.exchange_features(for_host=False))
        self._connection = Connection(Antenna(self._air), channel, link, procedures, anchor)

    def _deliver(self, is_start: bool, data: bytes) -> None:
        self._tell(hci.HCI_AclDataPacket(HANDLE, _FIRST if is_start else _CONTINUING, 0, len(data), data))

    def _ended(self, reason: int) -> None:
        self._connection = None
        self._tell(hci.HCI_Disconnection_Complete_Event(0, HANDLE, reason))

    def _disconnect(self, connection: Connection, command: hci.HCI_Disconnect_Command) -> _Outcome:
        connection.procedures.terminate(command.reason)
        return b""

    def _read_features(self, connection: Connection, _: object) -> _Outcome:
        connection.procedures.start(self._control.exchange_features(for_host=True))
        return b""

    def _update_parameters(
        self, connection: Connection, command: hci.HCI_LE_Connection_Update_Command
    ) -> _Outcome:
        parameters = _parameters_of(command)
        if not parameters.are_valid:
            return Status.INVALID_COMMAND_PARAMETERS_ERROR
        connection.procedures.start(self._control.update_parameters(parameters))
        return b""

    def _update_lengths(self, connection: Connection, _: object) -> _Outcome:
        connection.procedures.start(self._control.update_lengths())
        return struct.pack("<H", HANDLE)

    def _read_phy(self, connection: Connection, _: object) -> _Outcome:
        return struct.pack("<HBB", HANDLE, connection.link.tx_mbps, connection.link.rx_mbps)

    def _update_phy(self, connection: Connection, command: hci.HCI_LE_Set_PHY_Command) -> _Outcome:
        tx_phys = BOTH_PHYS if command.all_phys & 1 else command.tx_phys & BOTH_PHYS
        rx_phys = BOTH_PHYS if command.all_phys & 2 else command.rx_phys & BOTH_PHYS
        if not (tx_phys and rx_phys):
            return Status.UNSUPPORTED_FEATURE_OR_PARAMETER_VALUE_ERROR
        connection.procedures.start(self._control.update_phy(tx_phys, rx_phys))
        return b""

    def _encrypt(self, connection: Connection, command: hci.HCI_LE_Enable_Encryption_Command) -> _Outcome:
        key = command.random_number, command.encrypted_diversifier, command.long_term_key
        connection.procedures.start(self._control.encrypt(*key))
        return b""


def _parameters_of(
    command: hci.HCI_LE_Create_Connection_Command | hci.HCI_LE_Connection_Update_Command,
) -> Parameters:
    """The longest interval that is allowed, as most centrals choose."""
    return Parameters(command.connection_interval_max, command.max_latency, command.supervision_timeout)


def _to_hci(address: DeviceAddress) -> hci.Address:
    return hci.Address(address.octets, hci.AddressType(int(address.is_random)))


def _connection_complete(status: int, peer: DeviceAddress, parameters: Parameters) -> hci.HCI_Event:
    address = _to_hci(peer)
    return hci.HCI_LE_Connection_Complete_Event(
        status,
        HANDLE,
        hci.Role.CENTRAL,
        address.address_type,
        address,
        parameters.interval,
        parameters.latency,
        parameters.timeout,
        0,
    )
