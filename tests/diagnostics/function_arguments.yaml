name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  functions:
    u: c -> log(c)
  parameters: [beta]
equations:
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(u(c, m) + beta*V[>])
twisters: [{a: m}]
calibration: {beta: 0.9}
