"""Step 4 of the analysis: presents the results as a verdict, figures, a web page and tables."""
