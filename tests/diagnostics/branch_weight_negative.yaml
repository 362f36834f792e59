kind: branching
symbols:
  poststates: {rain: {}, shine: {}}
  parameters: [p]
equations:
  cntn_to_dcsn_mover: V = 1 + 0.5*(p*V[>][rain] + (1 - p)*V[>][shine])
calibration:
  T: 3
  schedules: {p: [0.9, 1, 1.5]}
