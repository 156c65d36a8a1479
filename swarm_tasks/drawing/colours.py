"""The colours that pictures, pages and views share. The palettes suit colour-blind readers."""

from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Duty

#: Colours for data series, from Okabe and Ito's palette. Its yellow is too faint on white.
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Paul Tol's "muted" palette, which is distinguishable with every common colour deficiency.
MUTED = (
    *("#332288", "#88CCEE", "#44AA99", "#117733", "#999933"),
    *("#DDCC77", "#CC6677", "#882255", "#AA4499"),
)
#: Up to this many regions have unique colours, and can be plotted as lines on one pair of axes.
MAX_DISTINCT_COLOURS = len(MUTED)

#: The colour of text and lines.
INK = "#1F2933"
GREY = "#7B8794"
GRID = "#E4E7EB"
#: The colour of a map's walls and unknown cells.
WALL = "#9AA5B1"
OBSTACLE = "#52606D"
#: The colour of closed areas and blockages. No region has it, and their shapes differ as well.
BARRIER = "#B3261E"
#: The opacity of a closed area, and of a blockage that only one robot has seen.
CLOSURE_OPACITY = 0.15
UNCONFIRMED_BLOCKAGE_OPACITY = 0.3
#: The colour of each duty, in the order of the duty codes.
DUTY_COLOURS = dict(zip(list(Duty)[1:], (SERIES[0], SERIES[2], OBSTACLE, SERIES[5]), strict=True))
#: The character that is drawn beside a robot on each duty, in the same order.
DUTY_BADGES = "BCW!"
#: The colour map for a shortfall (orange) or a surplus (purple).
DIVERGING = "PuOr"
#: The share of white in a region's ground, so that robots in its full colour stand out.
GROUND_WHITENESS = 0.86
RVIZ_GROUND_WHITENESS = 0.7
GAZEBO_GROUND_WHITENESS = 0.35


def region_colours(scenario: Scenario) -> tuple[str, ...]:
    """Returns a `#RRGGBB` colour for each region.

    Beyond `MAX_DISTINCT_COLOURS` regions the colours repeat, and adjacent regions get different
    colours where possible. A picture must then identify its regions by label or position.
    """
    count = len(scenario.regions)
    if count <= MAX_DISTINCT_COLOURS:
        return (SERIES if count <= len(SERIES) else MUTED)[:count]
    earlier_neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in scenario.index_edges:
        earlier_neighbours[max(a, b)].add(min(a, b))
    chosen: list[int] = []
    for region, neighbours in enumerate(earlier_neighbours):
        taken = [chosen[neighbour] for neighbour in neighbours]
        # A stride of four gives consecutive regions colours that are far apart in the palette.
        candidates = ((4 * (region + k)) % len(MUTED) for k in range(len(MUTED)))
        chosen.append(min(candidates, key=taken.count))
    return tuple(MUTED[index] for index in chosen)


def rgb(colour: str, white: float = 0.0) -> tuple[float, float, float]:
    """Returns `#RRGGBB` as three components from 0 to 1, mixed with the share `white` of white."""
    red, green, blue = (white + (1 - white) * part / 255 for part in bytes.fromhex(colour[1:]))
    return red, green, blue


def ground_colour(colour: str) -> str:
    """Returns the pale `#RRGGBB` that fills a region of the given colour."""
    return "#" + bytes(round(255 * part) for part in rgb(colour, GROUND_WHITENESS)).hex().upper()
