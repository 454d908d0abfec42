"""pyOCD's gdb server, on the session that the rig has open."""

import socket
from typing import Any
from xml.etree import ElementTree

from pyocd.gdbserver.gdbserver import GDBServer

from ppgrig.bench.probe import Probe
from ppgrig.errors import InputError

HOST = "127.0.0.1"
_EVERY_FAULT = "hbmiscp"
_DWT_FUNCTION, _MATCHED = 8, 1 << 24
_REGISTERS = (range(0x4000_0000, 0x6000_0000), range(0xE000_0000, 0xE010_0000))


class Server(GDBServer):  # type: ignore[misc]
    """It ends when gdb leaves."""

    def handle_query_xml(self, client: Any, query: bytes, annex: bytes, offset: int, size: int) -> bytes:
        facade = client.target_facade
        if query == b"memory-map" and offset == 0:
            with_registers = _add_registers(type(facade).get_memory_map_xml(facade))
            facade.get_memory_map_xml = lambda: with_registers
        elif query == b"features" and offset == 0:
            bare = _say_there_is_no_system(type(facade).get_target_xml(facade))
            facade.get_target_xml = lambda: bare
        return bytes(super().handle_query_xml(client, query, annex, offset, size))

    def get_t_response(self, client: Any, forceSignal: int | None = None) -> bytes:
        """Without the address, gdb takes a watchpoint for a stray trap: no values, and no conditions."""
        response = bytes(super().get_t_response(client, forceSignal))
        for watch in self.target.dwt.get_watchpoints() if self.target.dwt else ():
            if self.target.read32(watch.comp_register_addr + _DWT_FUNCTION) & _MATCHED:
                response += f"watch:{watch.addr:x};".encode()
        return response

    def notify_client_detached(self, client: Any) -> None:
        """A script or an IDE may knock first, to see whether the port is open. The core must stay put."""
        if client.gdb_features:
            super().notify_client_detached(client)
            return
        with self.client_sessions_lock:
            if client in self.client_sessions:
                self.client_sessions.remove(client)


def _say_there_is_no_system(description: bytes) -> bytes:
    """gdb-multiarch assumes Linux, and then cannot leave a library function in the first 32 kB of flash."""
    return description.replace(b"</architecture>", b"</architecture><osabi>none</osabi>")


def _add_registers(memory_map: bytes) -> bytes:
    """gdb reads only what is on the map, and needs the core's registers to look back through a fault."""
    header, tag, body = memory_map.partition(b"<memory-map>")
    root = ElementTree.fromstring(tag + body)
    starts = [int(region.attrib["start"], 0) for region in root]
    for span in _REGISTERS:
        if not any(start in span for start in starts):  # gdb ignores a map whose regions overlap
            ElementTree.SubElement(root, "memory", type="ram", start=hex(span.start), length=hex(len(span)))
    return header + ElementTree.tostring(root)


def require_free(port: int) -> None:
    """So that a busy port is known before the signal is played."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise _refusal(port, error) from error


def start_server(probe: Probe, port: int) -> Server:
    """Call with the core halted."""
    core = probe.table.core
    probe.session.options.update(
        {
            "gdbserver_port": [port] * (core + 1),
            "serve_local_only": True,
            "persist": False,
            "stdio_mode": "off",  # or it would open a second port
            "enable_semihosting": False,
            "vector_catch": _EVERY_FAULT,
        }
    )
    with probe.guarded():
        try:
            server = Server(probe.session, core=core)
        except OSError as error:
            raise _refusal(port, error) from error
    server.start()
    return server


def _refusal(port: int, error: OSError) -> InputError:
    reason = (error.strerror or str(error)).partition(" (")[0]
    return InputError(f"Cannot serve gdb on port {port}: {reason}. Choose another with --port, or 0 for any.")
