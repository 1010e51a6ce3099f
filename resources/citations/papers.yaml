li2017: "Li Y, Richardson RM, Ghuman AS (2017). Multi-Connection Pattern Analysis: decoding the representational content of neural communication. NeuroImage 162:32-44."
fang2022: "Fang M, Poskanzer C, Anzellotti S (2022). PyMVPD: a toolbox for multivariate pattern dependence. Frontiers in Neuroinformatics 16:835772."
nietocastanon2022: "Nieto-Castanon A (2022). Brain-wide connectome inferences using functional connectivity MultiVariate Pattern Analyses (fc-MVPA). PLoS Computational Biology 18:e1010634."
basti2019: "Basti A, Mur M, Kriegeskorte N, Pizzella V, Marzetti L, Hauk O (2019). Analysing linear multivariate pattern transformations in neuroimaging data. PLoS ONE 14:e0223660."
