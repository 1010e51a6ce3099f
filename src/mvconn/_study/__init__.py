"""Config models, tables, run discovery and output names; light enough for the Snakefile."""
