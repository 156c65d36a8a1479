"""One look for all pictures and pages: colours, the floor, tables and the canvas script."""
