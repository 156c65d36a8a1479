"""Size limits on a scenario, which bound the memory and the time that reading a file can take.

For comparison, the largest real use has 1,024 regions and 100,000 robots.
"""

from swarm_tasks.errors import InputError

FILE_BYTES = 4 * 2**20
#: The deepest nesting of lists and mappings, in levels.
NESTING = 20
#: The most keys, numbers, names and lists in one file, with every YAML alias expanded.
VALUES = 400_000
ROBOTS = 10_000_000
REGIONS = 10_000
#: The most kinds of robot. A region's relayed message grows with their number.
KINDS = 16
#: The most traits, with the kinds' own names among them.
TRAITS = 64
#: The most directed edges. A two-way edge counts twice.
EDGES = 100_000
#: The limit on the number of one-way edges times the number of regions. For each one-way edge,
#: every robot searches the graph for a path back.
DETOUR_STEPS = 5_000_000
#: The most characters in one value.
VALUE_LENGTH = 1_000
#: The most characters in a region's name.
NAME_LENGTH = 200
#: The most corners that one polygon may have.
POLYGON_CORNERS = 1_000
#: The limit on the total number of corners of the regions, of the obstacles, or of a map's ground.
FLOOR_CORNERS = 100_000
#: The most pixels in a map's image, which allows 5,000 by 5,000.
MAP_CELLS = 25_000_000
OBSTACLES = 10_000
#: The most pairs of regions whose bounding boxes may meet. Each such pair has to be compared.
NEARBY_PAIRS = 100_000
#: The largest magnitude of a coordinate, in m. UTM coordinates fit.
COORDINATE = 1e7
#: The range of a rate, time, length or speed, in SI units. A product of a few values in this range
#: neither overflows nor rounds to zero.
SMALLEST, LARGEST = 1e-6, 1e6


def limit_error(limit: int, unit: str, label: str) -> InputError:
    """Returns the error for an exceeded limit. `unit` names what was counted, such as "regions"."""
    return InputError(f"{label}: more than the limit of {limit:,} {unit}")


def require_within(count: int, limit: int, unit: str, label: str) -> None:
    """Raises InputError, with a message that starts with `label`, if `count` exceeds `limit`."""
    if count > limit:
        raise limit_error(limit, unit, label)
