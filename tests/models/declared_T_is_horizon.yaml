name: save
description: A lone stage whose parameter T is a transfer, so it lasts for ever.
symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [beta, R, T]
equations:
  arvl_to_dcsn_transition: m = R*k + T
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration:
  parameters: {beta: 0.8, R: 1.25, T: 2}
  settings: {a_max: 10}
