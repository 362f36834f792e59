name: save
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [beta, R, inf]
equations:
  arvl_to_dcsn_transition: m = R*k/(1 + inf)
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration: {beta: 0.9, R: 1.1, inf: 0.02, T: 2, a_max: 10}
