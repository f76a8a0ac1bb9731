# Yıldız 2016. Its "kesinlik" is specificity. Each tolerance is half the width of the 95% Wilson
# interval of the published rate on the paper's own n nights.
claims:
  - claim: mlp-accuracy
    what: MLP accuracy
    where: Table 3
    published: 0.967
    n: 60
    tolerance: 0.052
  - claim: mlp-sensitivity
    what: MLP sensitivity
    where: Table 3
    published: 0.975
    n: 40
    tolerance: 0.062
  - claim: mlp-specificity
    what: MLP specificity
    where: Table 3
    published: 0.95
    n: 20
    tolerance: 0.114
  - claim: lssvm-accuracy
    what: LS-SVM accuracy
    where: Table 3
    published: 0.983
    n: 60
    tolerance: 0.043
  - claim: lssvm-sensitivity
    what: LS-SVM sensitivity
    where: Table 3
    published: 1.0
    n: 40
    tolerance: 0.044
  - claim: lssvm-specificity
    what: LS-SVM specificity
    where: Table 3
    published: 0.95
    n: 20
    tolerance: 0.114
