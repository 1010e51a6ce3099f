"""One module per pair method, each with the three functions of `pair_job.PairMethod`."""
