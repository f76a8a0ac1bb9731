"""What the Snakefile and every study's steps share: config, plan, jobs and results."""
