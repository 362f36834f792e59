name: draw
symbols:
  prestate: {x: "@in R"}
  states: {x: "@in R"}
  poststates: {x: "@in R"}
  spaces: {X: "@def {0, 1}"}
  args: {s: "@in X"}
  exogenous:
    e: ["@in R", "@dist Normal(0, 1)"]
equations:
  dcsn_to_cntn_transition: x = x + e
  cntn_to_dcsn_mover: |
    p = AGGREGATE_{X}(s; 1)
    V = E_s[p; E_{e}(V[>])]
calibration: {T: 2}
