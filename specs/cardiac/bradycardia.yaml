# A sinus node that fires 40 times a minute.
#
#   interlock synthesize specs/cardiac/bradycardia.yaml
version: 1
include: [models/paced-heart.yaml]

constants:
  SA_d: 1500

parameters:
  TLRI: {range: [10, 2000], step: 10}
  TURI: {range: [10, 2000], step: 10}
