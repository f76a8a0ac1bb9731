# The defaults. README.md, beside this file, explains every key.
name: reproduction
studies: []
seed: 2016
records_per_job: 35
mirror: null
available_only: false
cohorts: []
download_attempts: 5
download_timeout_s: 30.0
download_backoff_s: 1.0
simulated: false
simulated_nights: 18
simulated_hours: 1.0

apnea-screening:
  beats: wavelet
  spline: index
  entropy_power: 1.4
  scaling: standard
  kernel: sigma-squared
  lssvm_sigma: 10.0
  lssvm_c: 100.0
  mlp_hidden: 10
  mlp_epochs: 500
  folds: 5
  repeats: 20

sympathovagal:
  ectopic_ms: 50.0
  initialisations: 10
  max_iterations: 100
  folds: 5

vt-warning:
  horizons_s: [10, 60]
  window_s: 240.0
  folds: 5
  repeats: 10
