"""The drawing code that all figures and pages share: colours, floor layout, tables and styles."""
