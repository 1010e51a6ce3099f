# Fang, Poskanzer & Anzellotti (2022), after Behzadi et al. (2007).
compcor: {combined: 5}
