name: draw
symbols:
  prestate: {x: "@in R"}
  states: {x: "@in R"}
  poststates: {x: "@in R"}
  exogenous:
    e: ["@in R+", "@dist Normal(0, 1)"]
equations:
  dcsn_to_cntn_transition: x = x + e
  cntn_to_dcsn_mover: V = x + 0.9*E_{e}(V[>])
calibration: {T: 2}
