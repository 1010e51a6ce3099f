# Values as stored.
detrend: null
dummy_scans: 0
standardize: false
min_dof: 0
