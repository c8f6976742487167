"""Estimate what a collection of PHOTOS photos needs, from a database of a sample of it."""

import math

import click

from scenefill.index.storage.store import Store
from scenefill.jobs.assignment import BYTES_A_PHOTO, room_in


@click.command(help=__doc__)
@click.argument("photos", type=float)
@click.option("--db", required=True, help="The sample.")
@click.option("--worker-memory", default=4.0, show_default=True, help="Each one's limit, in GiB.")
def main(photos: float, db: str, worker_memory: float) -> None:
    manifest = Store.at(db).searchable_manifest()
    stored = sum(file.size for shard in manifest.shards for file in shard.files)
    room = room_in(int(worker_memory * 2**30))
    print(f"Storage  {stored / manifest.photos * photos / 1e9:,.1f} GB")
    print(f"Memory   {BYTES_A_PHOTO * photos / 1e9:,.1f} GB at most, to hold every descriptor")
    if room:
        print(f"Workers  {math.ceil(photos / room):,} or more, with up to {room:,} photos each")
    else:
        print("Workers  this small hold nothing, and read the descriptors for every search")


if __name__ == "__main__":
    main()
