"""The connectivity methods: arrays in, arrays out, with one observation per row."""
