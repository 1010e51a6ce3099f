"""Group tests as jobs: gather the values, draw shards of the null, conclude."""
