"""Studies with a planted truth, and the simulations of the source papers."""
