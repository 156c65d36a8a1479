"""Operating the console's page in a browser."""

import re

#: How long to wait for the page, in ms. It is long for the sake of a busy machine.
PATIENCE = 120_000


def shows(page, selector, pattern):
    """Waits until the text of the element `selector` matches the regular expression."""
    page.locator(selector).filter(has_text=re.compile(pattern)).wait_for(timeout=PATIENCE)


def give(page, button, outcome):
    """Presses the button of that name, and waits until the newest order's text matches."""
    page.get_by_role("button", name=button, exact=True).click(timeout=PATIENCE)
    shows(page, ".order:first-child", outcome)
