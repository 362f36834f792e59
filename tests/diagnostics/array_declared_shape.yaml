name: earn
symbols:
  prestate: {y_pre: "@in {1, 2}"}
  poststates: {y: "@in {1, 2}"}
  exogenous:
    y: ["@in {1, 2}", "@dist MarkovChain(Pi)"]
  parameters: {Pi: "@in [0, 1]^(2, 2)", wages: "@in R++^3"}
equations:
  cntn_to_dcsn_mover: V = wages[y] + 0.9*V[>]
  dcsn_to_arvl_mover: V[<] = E_{y}(V)
twisters: [{y: y_pre}]
calibration:
  Pi: [[0.9, 0.1], [0.2, 0.8]]
  wages: [1, 2]
