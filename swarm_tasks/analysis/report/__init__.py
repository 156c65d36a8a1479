"""Step 4, from metrics to what people read: the verdict, figures, the page and tables."""
