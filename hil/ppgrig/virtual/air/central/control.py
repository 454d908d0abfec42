"""The control procedures (section 5.1): those that the host asks for, and answers to the peripheral's."""

import random
import struct
from collections.abc import Callable
from dataclasses import astuple

from bumble import hci
from bumble.hci import HCI_ErrorCode as Reason
from bumble.hci import LeFeatureMask as Feature

from ppgrig.virtual.air.central.link import Lengths, Link, Parameters
from ppgrig.virtual.air.central.procedures import Opcode, Procedure, Procedures, Refused
from ppgrig.virtual.air.cipher import PacketCipher
from ppgrig.virtual.nrf52.crypto import encrypt_block

HANDLE = 1
FEATURES = (
    Feature.LE_ENCRYPTION
    | Feature.CONNECTION_PARAMETERS_REQUEST_PROCEDURE
    | Feature.EXTENDED_REJECT_INDICATION
    | Feature.PERIPHERAL_INITIATED_FEATURE_EXCHANGE
    | Feature.LE_PING
    | Feature.LE_DATA_PACKET_LENGTH_EXTENSION
    | Feature.LE_2M_PHY
    | Feature.CHANNEL_SELECTION_ALGORITHM_2
)
BOTH_PHYS = 3
_VERSION = struct.pack("<BHH", 9, 0xFFFF, 0)  # 5.0, of no company
_LONGEST, _SHORTEST = Lengths(251, 2120, 251, 2120), Lengths()
_EVENTS_TO_INSTANT = 8  # that the peripheral listens to


class Control:
    def __init__(
        self, link: Link, procedures: Procedures, tell_host: Callable[[hci.HCI_Event], None], seed: int
    ) -> None:
        self._link, self._procedures, self._tell_host = link, procedures, tell_host
        self._random = random.Random(seed)
        self._has_sent_version = False
        procedures.answers |= {
            Opcode.VERSION_IND: self._answer_version,
            Opcode.PERIPHERAL_FEATURE_REQ: self._answer_features,
            Opcode.CONNECTION_PARAM_REQ: self._answer_parameters,
            Opcode.PING_REQ: lambda: procedures.reply(Opcode.PING_RSP),
            Opcode.LENGTH_REQ: self._answer_lengths,
            Opcode.PHY_REQ: self._answer_phy,
        }

    def exchange_features(self, for_host: bool) -> Procedure:
        self._procedures.send(Opcode.FEATURE_REQ, FEATURES.to_bytes(8, "little"))
        try:
            status, (features,) = 0, (yield Opcode.FEATURE_RSP)
        except Refused as refusal:
            status, features = refusal.reason, 0
        if for_host:
            self._tell_host(
                hci.HCI_LE_Read_Remote_Features_Complete_Event(status, HANDLE, features.to_bytes(8, "little"))
            )

    def update_parameters(self, parameters: Parameters) -> Procedure:
        """The transmit window opens at the old anchor, which is where the first packet then goes."""
        instant = self._instant()
        fields = struct.pack("<BH3HH", 1, 0, *astuple(parameters), instant & 0xFFFF)
        self._procedures.send(Opcode.CONNECTION_UPDATE_IND, fields)
        yield instant
        self._link.parameters = parameters
        self._tell_host(hci.HCI_LE_Connection_Update_Complete_Event(0, HANDLE, *astuple(parameters)))

    def update_lengths(self) -> Procedure:
        self._procedures.send(Opcode.LENGTH_REQ, struct.pack("<4H", *astuple(_LONGEST)))
        self._agree_lengths(*(yield Opcode.LENGTH_RSP))

    def update_phy(self, tx_phys: int, rx_phys: int) -> Procedure:
        self._procedures.send(Opcode.PHY_REQ, bytes((tx_phys, rx_phys)))
        try:
            peer_tx_phys, peer_rx_phys = yield Opcode.PHY_RSP
        except Refused as refusal:
            self._tell_phy(refusal.reason)
        else:
            yield from self._switch_phy(tx_phys & peer_rx_phys, rx_phys & peer_tx_phys)

    def encrypt(self, rand: bytes, ediv: int, long_term_key: bytes) -> Procedure:
        procedures, security = self._procedures, self._link.security
        is_refresh, procedures.is_paused, status = security.cipher is not None, True, 0
        try:
            if is_refresh:
                procedures.send(Opcode.PAUSE_ENC_REQ)
                yield Opcode.PAUSE_ENC_RSP
                security.use(None)
                procedures.send(Opcode.PAUSE_ENC_RSP)
            diversifier, iv = self._random.randbytes(8), self._random.randbytes(4)
            procedures.send(Opcode.ENC_REQ, rand + ediv.to_bytes(2, "little") + diversifier + iv)
            peer_diversifier, peer_iv = yield Opcode.ENC_RSP
            yield Opcode.START_ENC_REQ
            session_key = encrypt_block(long_term_key[::-1], (diversifier + peer_diversifier)[::-1])
            security.use(PacketCipher(session_key, iv + peer_iv))
            procedures.send(Opcode.START_ENC_RSP)
            yield Opcode.START_ENC_RSP
        except Refused as refusal:
            status = refusal.reason
        procedures.is_paused = False
        if is_refresh:
            self._tell_host(hci.HCI_Encryption_Key_Refresh_Complete_Event(status, HANDLE))
        else:
            self._tell_host(hci.HCI_Encryption_Change_Event(status, HANDLE, int(not status)))

    def _instant(self) -> int:
        return self._link.event + _EVENTS_TO_INSTANT + self._link.parameters.latency

    def _switch_phy(self, tx_phys: int, rx_phys: int) -> Procedure:
        """A PHY's bit is its rate, so the highest bit is the fastest. Zero leaves a direction as it is."""
        link = self._link
        tx_mbps, rx_mbps = tx_phys.bit_length() or link.tx_mbps, rx_phys.bit_length() or link.rx_mbps
        changes = (tx_mbps * (tx_mbps != link.tx_mbps), rx_mbps * (rx_mbps != link.rx_mbps))
        instant = self._instant() if any(changes) else 0
        self._procedures.send(Opcode.PHY_UPDATE_IND, struct.pack("<BBH", *changes, instant & 0xFFFF))
        if instant:
            yield instant
        link.tx_mbps, link.rx_mbps = tx_mbps, rx_mbps
        self._tell_phy(0)

    def _tell_phy(self, status: int) -> None:
        link = self._link
        self._tell_host(hci.HCI_LE_PHY_Update_Complete_Event(status, HANDLE, link.tx_mbps, link.rx_mbps))

    def _agree_lengths(self, rx_bytes: int, rx_us: int, tx_bytes: int, tx_us: int) -> None:
        """Given the peripheral's limits."""
        limits = zip(astuple(_SHORTEST), (rx_bytes, rx_us, tx_bytes, tx_us), astuple(_LONGEST), strict=True)
        lengths = Lengths(*(min(max(low, peers), high) for low, peers, high in limits))
        if lengths != self._link.lengths:
            self._link.lengths = lengths
            self._tell_host(hci.HCI_LE_Data_Length_Change_Event(HANDLE, *astuple(lengths)))

    def _answer_version(self, *_: int) -> None:
        if not self._has_sent_version:
            self._has_sent_version = True
            self._procedures.reply(Opcode.VERSION_IND, _VERSION)

    def _answer_features(self, features: int) -> None:
        """The first byte holds what both have."""
        self._procedures.reply(Opcode.FEATURE_RSP, (FEATURES & (features | ~0xFF)).to_bytes(8, "little"))

    def _answer_parameters(self, shortest: int, longest: int, latency: int, timeout: int) -> None:
        parameters = Parameters(longest, latency, timeout)
        if parameters.are_valid and shortest <= longest:
            self._answer_with(Opcode.CONNECTION_PARAM_REQ, self.update_parameters(parameters))
        else:
            self._reject(Opcode.CONNECTION_PARAM_REQ, Reason.INVALID_LMP_OR_LL_PARAMETERS_ERROR)

    def _answer_lengths(self, *limits: int) -> None:
        self._procedures.reply(Opcode.LENGTH_RSP, struct.pack("<4H", *astuple(_LONGEST)))
        self._agree_lengths(*limits)

    def _answer_phy(self, peer_tx_phys: int, peer_rx_phys: int) -> None:
        self._answer_with(
            Opcode.PHY_REQ, self._switch_phy(peer_rx_phys & BOTH_PHYS, peer_tx_phys & BOTH_PHYS)
        )

    def _answer_with(self, request: Opcode, procedure: Procedure) -> None:
        """Where two procedures with instants cross, the central's goes on (section 5.3)."""
        if self._procedures.awaited is not Opcode.PHY_RSP:
            self._procedures.start(procedure, first=True)
        elif request is Opcode.PHY_REQ:
            self._reject(request, Reason.LMP_ERROR_TRANSACTION_COLLISION_OR_LL_PROCEDURE_COLLISION_ERROR)
        else:
            self._reject(request, Reason.DIFFERENT_TRANSACTION_COLLISION_ERROR)

    def _reject(self, request: Opcode, reason: int) -> None:
        self._procedures.reply(Opcode.REJECT_EXT_IND, bytes((request, reason)))
