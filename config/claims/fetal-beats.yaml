# Another method's score on the 68 records of set A with good references, shown for orientation.
claims:
  - {claim: varanini-2014, what: "Mean F1 at 50 ms: Varanini's method", where: Varanini 2014, published: 0.991, tolerance: 0.0}
