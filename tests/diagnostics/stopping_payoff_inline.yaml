kind: branching
symbols:
  prestate: {k: "@in [0, 1]"}
  states: {k: "@in [0, 1]"}
  controls: {d: "@in {stay, exit}"}
  poststates:
    stay: {a: "@in [0, 1]"}
    exit: {}
equations:
  dcsn_to_cntn_transition:
    stay: a = k/2
  cntn_to_dcsn_mover: V = max_{d}(k + 0.9*V[>][stay], 1)
twisters: [{a: k}]
