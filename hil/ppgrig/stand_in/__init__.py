"""The host's end of a stand-in: a second board that answers on I2C as both sensors."""
