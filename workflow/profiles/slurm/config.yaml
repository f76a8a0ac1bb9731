# Each rule states its own memory and run time, and doubles them on a retry.
# Downloads, the report and MLflow logging are local rules: they stay on the submit host.
# Short steps that follow one another share a group, and so one place in the queue.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
