# Gross F1 of a peer on the whole of each database (first lead, 150 ms), shown for orientation.
claims:
  - {claim: mitdb, what: "Gross F1 on all of mitdb: sleepecg", where: sleepecg's detector, published: 0.990, tolerance: 0.0}
  - {claim: nstdb, what: "Gross F1 on all of nstdb: sleepecg", where: sleepecg's detector, published: 0.899, tolerance: 0.0}
