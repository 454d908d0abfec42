"""The virtual machine: core, chip, sensors and air, with plug-ins for pyOCD and pyserial."""
