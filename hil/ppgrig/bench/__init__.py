"""The probe, port and other parts that a fixture file names."""
