# Friston et al. (1996).
motion: 24
