"""For each rule file, the functions that give a job its inputs, settings and resources."""
