# Is there a heart for which the pacemaker's settings for bradycardia are unsafe? Here the settings
# are fixed and the heart varies. Its sinus node alone never passes 113 beats a minute.
#
#   interlock falsify specs/cardiac/unsafe-heart.yaml
version: 1
include: [models/paced-heart.yaml]

constants: {TLRI: 770, TURI: 500}

parameters:
  SA_d: {range: [530, 1000]}
  SA_phase: {range: [0, 100]}
  RA_d: {range: [20, 60]}
  AV_anteDMin: {range: [30, 100]}
  AV_refrDMin: {range: [50, 300]}
  RV_d: {range: [30, 70]}
