"""Designing the law `certified`: a first choice of gains, and a search that improves them."""
