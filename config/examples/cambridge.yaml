# Nieto-Castanon (2022), doi:10.1371/journal.pcbi.1010634: gender differences at rest, by fc-MVPA.
# Data: the Cambridge sample of the 1000 Functional Connectomes (fcon_1000 at nitrc.org). The paper
# preprocessed it with SPM; this config expects fMRIPrep, and participants.tsv with `gender` and
# `motion` (each subject's mean FD, which qc/runs.tsv gives).
# This config has been run on a small simulated study of that layout, not on the original data.
data: {fmriprep: derivatives/fmriprep}
denoising:
  paper: {base: conn, order: conn, smoothing: 8}
analyses:
  rest:
    method: fcmvpa
    denoise: paper
    n_dims: 64
    n_patterns: 10
    compare_pca: true
    tests:
      gender: {formula: gender + motion, effect: gender, tfce: paper, permutations: 1000}
