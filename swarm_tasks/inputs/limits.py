"""The most that a scenario may hold. Real use reaches 1,024 regions and 100,000 robots."""

from swarm_tasks.errors import InputError

FILE_BYTES = 4 * 2**20
NESTING = 20
#: Keys, numbers, names and lists in one file, each alias counted as what it stands for.
VALUES = 400_000
ROBOTS = 10_000_000
REGIONS = 10_000
#: One per direction.
EDGES = 100_000
#: One-way edges times regions: every robot searches the graph for the way back along each.
DETOUR_STEPS = 5_000_000
VALUE_LENGTH = 1_000
NAME_LENGTH = 200
POLYGON_CORNERS = 1_000
FLOOR_CORNERS = 100_000
#: In a map's image, such as 5,000 by 5,000.
MAP_CELLS = 25_000_000
OBSTACLES = 10_000
#: Pairs of regions whose bounding boxes meet; each pair has to be compared.
NEARBY_PAIRS = 100_000
#: In m from the origin, which leaves room for UTM.
COORDINATE = 1e7
#: A rate, time, length or speed in SI units. Products of a few such stay finite and above zero.
SMALLEST, LARGEST = 1e-6, 1e6


def past(limit: int, things: str, what: str) -> InputError:
    return InputError(f"{what}: more than the limit of {limit:,} {things}")


def within(count: int, limit: int, things: str, what: str) -> None:
    """Refuse more `things` than the limit."""
    if count > limit:
        raise past(limit, things, what)
