"""The standard Bluetooth Heart Rate Service, from the client's side."""
