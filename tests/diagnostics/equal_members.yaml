symbols:
  prestate: {y_pre: "@in wages"}
  states: {y: "@in wages"}
  poststates: {y: "@in wages"}
  exogenous:
    y: ["@in wages", "@dist MarkovChain(Pi)"]
  parameters: [wages, Pi]
equations:
  cntn_to_dcsn_mover: V = y + 0.9*V[>]
  dcsn_to_arvl_mover: V[<] = E_y(V)
twisters: [{y: y_pre}]
calibration:
  wages: [1, 1, 2]
  Pi: [[1, 0, 0], [0, 0, 1], [0, 0.5, 0.5]]
