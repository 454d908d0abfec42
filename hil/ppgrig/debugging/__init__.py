"""ppgrig debug: playing a signal up to a moment, and handing the core to gdb there."""
