"""The ppgrig command. Each module here imports the rig only when its command runs, so help is instant."""

import atexit
import gc
import os
import signal
import sys

from ppgrig.errors import BenchFault, InputError, Interrupted, RigError, describe_unexpected

_OBJECTS_AT_START_UP, _OBJECTS_BETWEEN_SEARCHES = 500_000, 50_000


def main() -> None:
    # Searching the imported libraries for garbage, as they load and at exit, is a third of a short run.
    gc.set_threshold(_OBJECTS_AT_START_UP)
    if _search_more_often not in gc.callbacks:
        gc.callbacks.append(_search_more_often)
    atexit.register(gc.freeze)

    from ppgrig.cli.app import app
    from ppgrig.cli.lean_pyocd import put_off_pyocds_extras
    from ppgrig.cli.run import Finished, note_bad_usage
    from ppgrig.cli.streams import protect_streams

    protect_streams()
    put_off_pyocds_extras()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, _interrupt)
    try:
        app()
    except SystemExit as stop:
        if (
            sys.argv[1:2] == ["run"]
            and stop.code == InputError.exit_status
            and not isinstance(stop, Finished)
        ):
            note_bad_usage(sys.argv[2:])
        raise
    except RigError as error:
        _exit(str(error), error.exit_status)
    except Exception as error:
        if os.environ.get("PPGRIG_DEBUG"):
            raise
        # Python's own status for this is 1, which would blame the firmware.
        _exit(describe_unexpected(error), BenchFault.exit_status)


def _search_more_often(phase: str, counts: object) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_SEARCHES)


def _interrupt(signal_number: int, frame: object) -> None:
    raise Interrupted(signal_number)


def _exit(message: str, status: int) -> None:
    from ppgrig.files.printable import printable

    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(status)
