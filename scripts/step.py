"""The adapter of every rule: unpack `snakemake`, and call the function that its task names."""

from typing import Any

from ecgflow.pipeline.runner import run_step

job: Any = globals()["snakemake"]
run_step(
    task=job.params.task,
    inputs=dict(job.input.items()),
    outputs=dict(job.output.items()),
    wildcards=dict(job.wildcards.items()),
    config=job.config,
    log=job.log[0],
    threads=job.threads,
)
