name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++", j: "@in {low, high}"}
  poststates: {a: "@in R+"}
  parameters: [beta, R, w]
equations:
  arvl_to_dcsn_transition: m = R*k
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c, j}(log(c) + w[j] + beta*V[>])
twisters: [{a: k}]
calibration: {beta: 0.9, R: 1.1, w: !include w.csv , T: 2, a_max: 10}
