# Other methods' accuracy by the minute on Apnea-ECG's official split, shown for orientation.
# All three use the ECG's amplitude as well as its beats.
claims:
  - {claim: wang-2019, what: "Accuracy by the minute: LeNet-5", where: Wang 2019, published: 0.876, n: 17268, tolerance: 0.005}
  - {claim: chen-2022, what: "Accuracy by the minute: SE-MSCNN", where: Chen 2022, published: 0.907, n: 17268, tolerance: 0.004}
  - {claim: mcnames-2000, what: "Accuracy by the minute: spectrograms read by eye", where: McNames 2000, published: 0.926, n: 17268, tolerance: 0.004}
