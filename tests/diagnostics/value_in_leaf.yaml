name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  controls: {c: "@in R++"}
  parameters: [beta]
equations:
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
calibration: {beta: 0.9}
