version: 1
signals:
  TEMP: {unit: K, patients: {a: {normal: [1, 2]}}}
  X: {normal: [1, 2.5], diastolic: [0, 1], missing: [0], aliases: [Y]}
