symbols:
  prestate: {k: @in R+}
  states: {m: "@in R+"}
  controls: {c: @in R++}
  poststates: {a: "@in R+"}
  parameters: [beta, R]
equations:
  arvl_to_dcsn_transition: m = R*k + 1
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover: {Bellman: V = max_c(log(c) + beta*V[>])}
twisters: [{a: k}]
calibration: {T: 2, beta: 0.96, R: 1.03, a_max: 9}
