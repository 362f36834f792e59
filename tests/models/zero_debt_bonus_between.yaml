name: save
description: A bonus for a balance of exactly 0, which two strict comparisons leave over.
symbols:
  prestate: {k: "@in [-1, inf)"}
  states: {m: "@in R"}
  controls: {c: "@in R++"}
  poststates: {a: "@in [-1, inf)"}
  parameters: [beta]
equations:
  arvl_to_dcsn_transition: m = k + 2 + ifelse(k < 0, 0, ifelse(k > 0, 0, 0.3))
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: k}]
calibration: {T: 2, beta: 0.95, a_max: 10}
