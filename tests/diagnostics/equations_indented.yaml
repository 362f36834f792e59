symbols:
  prestate: {k: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {a: "@in R+"}
  parameters: [beta, R]
  equations:
  dcsn_to_cntn_transition: a = m - c
twisters: [{a: k}]
calibration: {T: 2, beta: 0.96, R: 1.03, a_max: 9}
