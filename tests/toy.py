"""The command, with one more method: a function, and an entry in the table."""

from scenefill.methods.table import METHODS, Method
from scenefill.patches.crop import Filled


def fill_with_the_mean(crop, rng):
    colour = crop.colour.copy()
    colour[crop.hole] = crop.colour[crop.usable].mean(axis=0)
    return Filled(colour)


METHODS["mean"] = Method("tests.toy:fill_with_the_mean", "From the mean colour", "One colour")

if __name__ == "__main__":
    from scenefill.cli.main import main

    main()
