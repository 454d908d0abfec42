"""Bumble's host on our central, set up to do as a computer's Bluetooth does without being asked."""

import asyncio
import logging
import random
from collections.abc import Callable
from contextlib import suppress

from bumble import smp
from bumble.core import BaseBumbleError
from bumble.crypto.cryptography import EccKey
from bumble.device import Connection, Device
from bumble.hci import Address, HCI_Error
from bumble.host import Host
from bumble.pairing import PairingConfig, PairingDelegate

from ppgrig.virtual.air.central.controller import Controller
from ppgrig.virtual.air.medium import Medium

logging.getLogger("bumble").addHandler(logging.NullHandler())

_ADDRESS = "F0:00:00:00:00:01"
_IDENTITY = PairingDelegate.KeyDistribution.DISTRIBUTE_IDENTITY_KEY


class Central(Device):
    """Make it on the loop that it is to run on. It keeps its bonds for as long as it lives."""

    def __init__(self, air: Medium) -> None:
        host, loop = Host(), asyncio.get_running_loop()

        def to_host(packet: bytes) -> None:
            loop.call_soon(host.on_packet, packet)

        self.controller = Controller(air, to_host)
        host.set_packet_sink(self.controller)
        super().__init__(name="ppgrig", address=Address(_ADDRESS), host=host)
        self.pairing_config_factory = _just_works
        # Keys that differ from run to run would change the firmware's timing. These keep no secret.
        source = random.Random(0)
        self.irk = source.randbytes(16)
        self.smp_manager._ecc_key = EccKey.from_private_key_bytes(source.randbytes(32))
        self.smp_manager.session_proxy = _session_with(lambda: source.randbytes(16))
        self._securing = asyncio.Lock()
        self._tasks: set[asyncio.Task[None]] = set()
        self.on(self.EVENT_CONNECTION, self._on_connection)

    async def secure(self, connection: Connection) -> None:
        """Encrypts with the bond's key, and pairs if there is none or the device has lost it."""
        async with self._securing:
            assert self.keystore is not None, "power_on() makes one"
            if not connection.is_encrypted and await self.keystore.get(str(connection.peer_address)):
                with suppress(HCI_Error):
                    await connection.encrypt()
            if not connection.is_encrypted:
                await connection.pair()

    def _on_connection(self, connection: Connection) -> None:
        async def secure() -> None:
            with suppress(BaseBumbleError):  # the device then refuses whatever needed it
                await self.secure(connection)

        def on_request(_: int) -> None:
            self._tasks.add(task := asyncio.create_task(secure()))
            task.add_done_callback(self._tasks.discard)

        connection.on(connection.EVENT_SECURITY_REQUEST, on_request)


def _just_works(_: Connection) -> PairingConfig:
    delegate = PairingDelegate(local_initiator_key_distribution=_IDENTITY)
    return PairingConfig(
        mitm=False, delegate=delegate, identity_address_type=PairingConfig.AddressType.RANDOM
    )


def _session_with(new_nonce: Callable[[], bytes]) -> type[smp.Session]:
    class Session(smp.Session):
        def __setattr__(self, name: str, value: object) -> None:
            super().__setattr__(name, new_nonce() if name == "r" else value)

    return Session
