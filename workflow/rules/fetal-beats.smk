# Ours: fetal beats from abdominal leads, with no labels.

fetal = whole.studies["fetal-beats"]


rule fetal_beats_detect:
    input:
        manifest=fetal.batch_manifest,
    output:
        beats=fetal.work("beats/{batch}.npz"),
    log:
        fetal.log("beats/{batch}"),
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=900, minutes=10),
    params:
        task=fetal.step("detect:detect"),
    script:
        STEP


rule fetal_beats_summary:
    input:
        beats=fetal.batches("beats/{batch}.npz"),
        manifests=fetal.manifests,
    output:
        summary=fetal.result("summary.json"),
        tables=directory(fetal.result("tables")),
    log:
        fetal.log("summary"),
    group:
        "fetal-beats-results"
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=400, minutes=5),
    params:
        task=fetal.summary_step("summary:summarise"),
    script:
        STEP


rule fetal_beats_figures:
    input:
        beats=fetal.batches("beats/{batch}.npz"),
        summary=fetal.result("summary.json"),
    output:
        figures=directory(fetal.result("figures")),
    log:
        fetal.log("figures"),
    group:
        "fetal-beats-results"
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=400, minutes=5),
    params:
        task=fetal.step("figures:draw"),
    script:
        STEP
