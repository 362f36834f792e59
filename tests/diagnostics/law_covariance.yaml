name: draw
symbols:
  prestate: {x: "@in R"}
  states: {x: "@in R"}
  poststates: {x: "@in R"}
  exogenous:
    e: "@in R"
    f: "@in R"
    both: {"@dist": Normal, mean: [0, 0], cov: [[1, 2], [2, 1]]}
equations:
  dcsn_to_cntn_transition: x = x + e
  cntn_to_dcsn_mover: V = x + 0.9*E_{e, f}(V[>])
calibration: {T: 2}
