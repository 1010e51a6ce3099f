# Snakemake loads this with the Snakefile. A key here replaces the same key of the Slurm profile.
rerun-incomplete: true
keep-going: true
