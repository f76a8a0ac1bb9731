# Another method's scores on mvtdb, with no split by patient stated, shown for orientation.
claims:
  - {claim: sensitivity, what: "Sensitivity 10 s before VT or VF", where: Joo 2012, published: 0.77, tolerance: 0.0}
  - {claim: specificity, what: "Specificity 10 s before VT or VF", where: Joo 2012, published: 0.74, tolerance: 0.0}
