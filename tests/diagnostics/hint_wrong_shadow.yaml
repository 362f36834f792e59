name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  parameters: [beta]
equations:
  arvl_to_dcsn_transition: m = 2*m
  dcsn_to_arvl_mover:
    ShadowBellman: dV[<] = dV
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + beta*V[>])
twisters: [{a: m}]
calibration: {beta: 0.9}
