"""Sorting, searching and statistics, in the language."""

from typing import Any

from relaymodel.lang.arrays import Array
from relaymodel.lang.floats import f32
from relaymodel.lang.integers import i32


def sort(items: Array[Any]) -> None:
    """In place, by insertion, which suits the short windows of a median filter."""
    for last in range(1, len(items)):
        for k in range(last, 0, -1):
            if items[k - 1] <= items[k]:
                break
            items[k - 1], items[k] = items[k], items[k - 1]


def median(items: Array[f32]) -> f32:
    ordered = sorted(items)
    middle = len(items) // 2
    if len(items) % 2 == 1:
        return ordered[middle]
    return (ordered[middle - 1] + ordered[middle]) * 0.5


def argmin(items: Array[Any]) -> i32:
    """The first place of the least."""
    place = i32(0)
    for k in range(1, len(items)):
        if items[k] < items[place]:
            place = i32(k)
    return place


def argmax(items: Array[Any]) -> i32:
    """The first place of the greatest."""
    place = i32(0)
    for k in range(1, len(items)):
        if items[k] > items[place]:
            place = i32(k)
    return place


def variance(items: Array[f32]) -> f32:
    """Of the population, from the deviations: the mean of the squares would lose digits."""
    mean = f32(sum(items)) / len(items)
    return f32(sum((item - mean) ** 2 for item in items)) / len(items)


def interpolate(x: f32, knots: Array[f32], heights: Array[f32]) -> f32:
    """Straight lines between rising knots, and level beyond the ends."""
    if x <= knots[0]:
        return heights[0]
    for k in range(1, len(knots)):
        if x < knots[k]:
            slope = (heights[k] - heights[k - 1]) / (knots[k] - knots[k - 1])
            return heights[k - 1] + slope * (x - knots[k - 1])
    return heights[len(knots) - 1]
