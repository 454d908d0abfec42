"""The pyOCD session options of a fixture: the rig's own, which are safe unattended, and the user's."""

from typing import Any

from pyocd.core.options import OPTIONS_INFO

from ppgrig.bench.fixture import ProbeTable
from ppgrig.errors import InputError
from ppgrig.files.names import suggest

_OWN_KEYS = {
    "target_override": "target",
    "pack": "pack",
    "frequency": "frequency_hz",
    "auto_unlock": "unlock",
}
_RELIED_ON = {
    "resume_on_disconnect": False,  # resuming zeroes DEMCR, which stops the firmware's cycle counter
    "cache.enable_memory": False,
    "no_config": True,  # a pyocd.yaml in the working folder must not change a night's run
}
_DEFAULTS = {"connect_mode": "attach", "hide_programming_progress": True}
_TYPE_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def session_options(table: ProbeTable) -> dict[str, Any]:
    own = {option: getattr(table, key) for option, key in _OWN_KEYS.items()}
    given = {name: _checked(name, value) for name, value in table.options.items()}
    return _DEFAULTS | given | own | _RELIED_ON


def _checked(name: str, value: object) -> object:
    """pyOCD would ignore a misspelt option in silence."""
    from pyocd.probe import aggregator  # noqa: F401  (loads the probes' plug-ins, which add their options)
    from pyocd.probe.jlink_probe import JLinkProbePlugin

    if name in _OWN_KEYS:
        raise InputError(f"Give the pyOCD option {name} as {_OWN_KEYS[name]} in [probe].")
    if name in _RELIED_ON:
        raise InputError(f"The rig depends on the pyOCD option {name}. Remove it from [probe.options].")
    # pyOCD knows the J-Link's options only where SEGGER's library is installed.
    known = OPTIONS_INFO | {option.name: option for option in JLinkProbePlugin().options}
    if name not in known:
        raise InputError(f"pyOCD has no option '{name}' for [probe.options]. {suggest(name, known)}")
    declared = known[name].type
    kinds = declared if isinstance(declared, tuple) else (declared,)
    if type(value) is int and float in kinds:
        return float(value)
    if type(value) not in kinds:
        wanted = " or ".join(_TYPE_WORDS.get(kind, kind.__name__) for kind in kinds)
        raise InputError(f"{name} in [probe.options] must be {wanted}, not {value!r}.")
    return value
