# Needs nothing but the BOLD file, and uses motion and CompCor where a run has them.
motion: 6
compcor: {combined: 5}
optional: true
