"""Error rates on null data: `python -m benchmarks.validation.<area>`."""
