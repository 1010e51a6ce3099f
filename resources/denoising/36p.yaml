# Satterthwaite et al. (2013).
motion: 24
signals: [white_matter, csf, global_signal]
