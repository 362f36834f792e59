symbols:
  parameters: [z]
equations:
  objective: V = z[0] + (z[1] > 0)
calibration: {z: [1, log(-2)]}
