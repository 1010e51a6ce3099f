# The demo: 16 simulated subjects with a planted truth. Start your own study with `mvconn init`.
demo: true
data:
  fmriprep: demo-data/derivatives/fmriprep

localizers:
  faces: {use: {task: localizer}, contrast: {face: 1, house: -1}}

rois:
  left_search: {atlas: demo-data/atlas_dseg.nii.gz, labels: 1}
  right_search: {atlas: demo-data/atlas_dseg.nii.gz, labels: 2}
  visual: {localizer: faces, within: [left_search, right_search], voxels: 16}
  changing: {atlas: demo-data/atlas_dseg.nii.gz, labels: 3}   # its map from `visual` depends on the category
  fixed: {atlas: demo-data/atlas_dseg.nii.gz, labels: 4}      # one map, different mean patterns
  uncoupled: {atlas: demo-data/atlas_dseg.nii.gz, labels: 5}
  elsewhere: {brain: true, exclude: [left_search, right_search]}

peak_atlas: {atlas: demo-data/areas_dseg.nii.gz, label_table: demo-data/areas_dseg.tsv}   # rough areas, made up for the demo

analyses:
  coupling:
    method: mcpa
    use: {task: objects}
    subjects: [01, 02, 03, 04, 05, 06, 07, 08, 09, 10]
    pairs: [[visual, changing], [visual, fixed], [visual, uncoupled]]
    n_pcs: 4
    baselines: [mvpa]
    permutations: 200
    tests:
      mean: {model: robust, permutations: 1024}

  dependence:
    method: mvpd
    use: {task: objects}
    subjects: [01, 02, 03, 04, 05, 06, 07, 08]
    pairs: [[visual, elsewhere]]
    models: [ridge_cv, PCA_LR]
    permutations: 50
    tests:
      explained: {model: ridge_cv, variance_smoothing: 20, permutations: 256}

  networks:
    method: mvpd
    use: {task: objects}
    subjects: [01, 02, 03]
    pairs: [[visual, fixed]]
    models: [ridge_cv, {name: NN_1layer, epochs: 20, learning_rate: 0.01}]
    permutations: 0

  connectome:
    method: fcmvpa
    use: {task: objects}
    compare_pca: true
    tests:
      patients: {formula: group + age, effect: group, permutations: 500}

  transformation:
    method: transform
    use: {task: objects}
    subjects: [01, 02, 04]
    condition_column: stimulus
    pairs: [[visual, fixed], [visual, changing]]
    permutations: 200
    calibration: {draws: 20}

  geometry:
    method: rsa
    use: {task: objects}
    subjects: [01, 02, 03, 04, 05, 06]
    condition_column: stimulus
    matrices:
      visual: {region: visual}
      fixed: {region: fixed}
      unbiased: {region: visual, metric: crossnobis}
    models:
      category:
        categories: {face: [face1, face2, face3], body: [body1, body2, body3], house: [house1, house2, house3], tool: [tool1, tool2, tool3]}
      exemplar:
        categories: {first: [face1, body1, house1, tool1], second: [face2, body2, house2, tool2], third: [face3, body3, house3, tool3]}
    connectivity: [[visual, fixed]]
    differences: [[category, exemplar]]
    permutations: 200
    bootstrap: 200
