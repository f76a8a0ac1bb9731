# What the demo changes in config.yaml.
name: demo
simulated: true

apnea-screening:
  mlp_epochs: 100
  repeats: 3
