name: save
symbols:
  prestate: {m: "@in R+"}
  states: {m: "@in R+"}
  poststates: {a: "@in R+"}
  controls: {c: "@in R++"}
  parameters: [β]
equations:
  dcsn_to_cntn_transition: a = m - c
  cntn_to_dcsn_mover:
    Bellman: V = max_{c}(log(c) + β*γ*V[>])
twisters: [{a: m}]
calibration: {β: 0.9}
