"""The command, with one more method: a function, and an entry in the table."""

from scenefill.methods import METHODS, Method
from scenefill.patches.site import Filled


def fill_with_the_mean(site, rng):
    colour = site.colour.copy()
    colour[site.hole] = site.colour[site.usable].mean(axis=0)
    return Filled(colour)


METHODS["mean"] = Method("tests.toy:fill_with_the_mean", "From the mean colour", "One colour")

if __name__ == "__main__":
    from scenefill.cli.main import main

    main()
