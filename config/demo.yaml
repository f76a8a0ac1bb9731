# What the demo changes in config.yaml.
name: demo
simulated: true

apnea-screening:
  mlp_epochs: 100
  repeats: 3

sympathovagal:
  initialisations: 2
  max_iterations: 15
  folds: 2

vt-warning:
  repeats: 2
