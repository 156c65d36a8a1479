"""Modules that the benchmark scripts import. The scripts never import each other."""
