# Nieto-Castanon (2022). CONN's own order of steps is {base: conn, order: conn}.
motion: 12
derivatives: central
compcor: {white_matter: 5, csf: 5}
outliers: {fd: null, art: 0.5, global_z: 3}
scrub: regress
regress_task: true
high_pass: 0.008
low_pass: 0.09
