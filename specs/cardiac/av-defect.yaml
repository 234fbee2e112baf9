# Slow conduction from the atria to the ventricles.
#
#   interlock synthesize specs/cardiac/av-defect.yaml
version: 1
include: [models/paced-heart.yaml]

constants:
  AV_anteDMin: 150
  SA_d: 1000       # a faster sinus node would keep the rate safe by itself

parameters:
  TLRI: {range: [10, 2000], step: 10}
  TURI: {range: [10, 2000], step: 10}
