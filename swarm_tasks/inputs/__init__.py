"""Reading what users type: single values, text files and YAML documents, and their size limits."""
