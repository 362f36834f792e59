name: save
description: A fee is waived at a balance of exactly 0, where a saver stays until the last periods.
symbols:
  prestate: {k: "@in [-2, inf)"}
  states: {m: "@in R"}
  controls: {c: "@in R++"}
  poststates: {a: "@in [-2, inf)"}
equations:
  arvl_to_dcsn_transition: m = k*ifelse(k < 0, 1.12, 1.01) + 1 - 0.08*(k != 0)
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: V = max_c(log(c) + 0.95*V[>])
twisters: [{a: k}]
initial: {k: 0.1372}
calibration: {T: 8, a_max: 10}
