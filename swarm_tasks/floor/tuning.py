"""The tuned numbers that the floor shares with the code that parks robots on it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FloorTuning:
    """Tuning of the look-up of the region that contains a position, and of a region's ground."""

    #: How far outside its region a robot may appear to be and still count in that region, in m.
    #: With less, pose noise at a border would flip the region.
    region_hysteresis: float = 0.05
    #: The side of the grid cells for which `Floor.locate` caches its answer, in m. Larger cells lie
    #: wholly inside one region less often, and smaller ones fill the cache sooner.
    lookup_cell_size: float = 0.125
    #: The number of cells in that cache, which bounds its memory on a large floor.
    lookup_cache_size: int = 2**15
    #: A part of a region is worth driving to if it is the largest part, or has this much free
    #: space, in square parking spacings. The doorway before a shut door has less.
    min_region_part: float = 2.0


FLOOR_TUNING = FloorTuning()
