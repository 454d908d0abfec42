"""The bad habits of a host's Bluetooth adapter, which the bleak back ends act out."""

import math
from dataclasses import dataclass, field


@dataclass
class Adapter:
    find_s: float = 0.0  # from the start of a scan until anything is heard
    connect_s: float = 0.0
    drops_after_s: float = math.inf  # the life of each connection
    away_s: float = 0.0  # how long a device cannot be heard after its connection has dropped
    is_scanning: bool = False
    away_until_s: dict[str, float] = field(default_factory=dict)  # by address
