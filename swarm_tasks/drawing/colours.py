"""The colours of every picture, page and view. They are safe for colour-blind readers."""

from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Duty

#: From Okabe and Ito's set, without the yellow that vanishes on white.
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Paul Tol's "muted" set: the most colours that stay apart for every common colour deficiency.
MUTED = (
    *("#332288", "#88CCEE", "#44AA99", "#117733", "#999933"),
    *("#DDCC77", "#CC6677", "#882255", "#AA4499"),
)
#: Up to this many regions each have a colour of their own, and fit on one pair of axes.
DISTINCT = len(MUTED)

INK = "#1F2933"
GREY = "#7B8794"
GRID = "#E4E7EB"
#: What is no floor: a map's walls and unknown ground, and obstacles.
WALL, OBSTACLE = "#9AA5B1", "#52606D"
#: Each duty's colour, in the order of its codes, and the badge that a robot on it wears.
DUTY_COLOURS = dict(zip(list(Duty)[1:], (SERIES[0], SERIES[2], OBSTACLE, SERIES[5]), strict=True))
DUTY_BADGES = "BCW!"
#: The colour map for a shortfall (orange) or a surplus (purple).
DIVERGING = "PuOr"
#: The share of white in a region's ground, so that robots in its full colour stand out.
GROUND, RVIZ_GROUND, GAZEBO_GROUND = 0.86, 0.7, 0.35


def region_colours(scenario: Scenario) -> tuple[str, ...]:
    """A `#RRGGBB` for each region.

    No eye tells a hundred colours apart. Beyond `DISTINCT` regions the colours repeat as on a map,
    differing between adjacent regions, and a picture must name its regions by label or position.
    """
    count = len(scenario.regions)
    if count <= DISTINCT:
        return (SERIES if count <= len(SERIES) else MUTED)[:count]
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in zip(scenario.sources.tolist(), scenario.destinations.tolist(), strict=True):
        neighbours[max(a, b)].add(min(a, b))
    chosen: list[int] = []
    for region, earlier in enumerate(neighbours):
        taken = [chosen[other] for other in earlier]
        # Steps of four put colours that are far apart in the set next to each other.
        chosen.append(
            min(((4 * (region + k)) % DISTINCT for k in range(DISTINCT)), key=taken.count)
        )
    return tuple(MUTED[k] for k in chosen)


def rgb(colour: str, white: float = 0.0) -> tuple[float, float, float]:
    """`#RRGGBB` as three shares of 1, mixed with this share of white."""
    red, green, blue = (white + (1 - white) * part / 255 for part in bytes.fromhex(colour[1:]))
    return red, green, blue


def ground_colour(colour: str) -> str:
    """The `#RRGGBB` of the ground in a region of this colour."""
    return "#" + bytes(round(255 * part) for part in rgb(colour, GROUND)).hex().upper()
