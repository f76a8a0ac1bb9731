# Ours: an R-peak detector, beside its peers.

detection = whole.studies["beat-detection"]


rule beat_detection_detect:
    input:
        manifest=detection.batch_manifest,
    output:
        beats=detection.work("beats/{batch}.npz"),
    log:
        detection.log("beats/{batch}"),
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=1000, minutes=10),
    params:
        task=detection.step("detect:detect"),
    script:
        STEP


rule beat_detection_summary:
    input:
        beats=detection.batches("beats/{batch}.npz"),
        manifests=detection.manifests,
    output:
        summary=detection.result("summary.json"),
        tables=directory(detection.result("tables")),
    log:
        detection.log("summary"),
    group:
        "beat-detection-results"
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=400, minutes=5),
    params:
        task=detection.summary_step("summary:summarise"),
    script:
        STEP


rule beat_detection_figures:
    input:
        beats=detection.batches("beats/{batch}.npz"),
        summary=detection.result("summary.json"),
    output:
        figures=directory(detection.result("figures")),
    log:
        detection.log("figures"),
    group:
        "beat-detection-results"
    conda:
        ENV
    threads: 1
    resources:
        **cost(mem_mb=400, minutes=5),
    params:
        task=detection.step("figures:draw"),
    script:
        STEP
