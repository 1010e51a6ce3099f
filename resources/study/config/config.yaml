# An mvconn study. Paths are relative to the folder that holds config/, and paths in a sheet to
# the sheet. `mvconn check` lists what is still missing; config/README.md in mvconn has every option.
output: results
seed: 0
subjects: all                       # or a list of labels

data:
  runs: config/runs.tsv             # one row per preprocessed BOLD run
  # fmriprep: derivatives/fmriprep  # in place of `runs`
  # bids: rawdata                   # where its events are
  participants: config/participants.tsv

qc:
  max_mean_fd: 0.5                  # in mm
  exclude: config/exclusions.tsv

rois:
  left: {mask: masks/left.nii.gz}   # "masks/sub-{subject}_left.nii.gz" gives each subject their own
  right: {mask: masks/right.nii.gz}

analyses:                           # each name becomes a folder of results
  dependence:                       # how well does one region's time course predict the other's?
    method: mvpd
    pairs: [[left, right]]          # source, target
    denoise: default                # or none, compcor, conn, 24p, 36p
    models: [ridge_cv]

  coupling:                         # does the mapping between them depend on the condition?
    method: mcpa
    pairs: [[left, right]]
    n_pcs: 5
    permutations: 1000

  # connectome:                     # where does connectivity differ between people?
  #   method: fcmvpa
  #   tests:
  #     patients: {formula: group + age, effect: group}
