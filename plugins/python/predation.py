#!/usr/bin/python3
"""An example plugin: the Rosenzweig-MacArthur model of a predator that can be sated."""

import numpy as np

from smcctl_plugin import Array, serve


def predation(t: Array, x: Array, theta: Array) -> Array:
    prey, predator = x
    growth, capacity, attack, death = theta
    eaten = attack * prey * predator / (1 + prey)
    return np.stack([growth * prey * (1 - prey / capacity) - eaten, eaten - death * predator])


if __name__ == "__main__":
    serve(["prey", "predator"], ["growth", "capacity", "attack", "death"], derivative=predation)
