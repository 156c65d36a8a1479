"""The report's colours, for programs that want numbers."""

#: How much white goes into a region's ground, so that robots in its full colour stand out.
GROUND = 0.7


def rgb(colour: str, white: float = 0.0) -> tuple[float, float, float]:
    """`#RRGGBB` as three shares of 1, mixed with this share of white."""
    red, green, blue = (white + (1 - white) * part / 255 for part in bytes.fromhex(colour[1:]))
    return red, green, blue
