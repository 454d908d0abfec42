"""The link feed: the host sends every sample. Each feed yields the signal time as it goes."""

from collections.abc import Iterable, Iterator

from ppgrig.link.client import LinkClient
from ppgrig.samples import Samples


def in_blocks(samples: Samples, block_samples: int) -> Iterator[Samples]:
    return (samples[start : start + block_samples] for start in range(0, len(samples), block_samples))


def send_blocks(client: LinkClient, blocks: Iterable[Samples]) -> Iterator[float]:
    for index, block in enumerate(blocks):
        if index == 0:
            client.start(len(block.ppg_counts), block.wearer)
        client.send(block)
        yield client.samples_consumed / block.rate_hz
