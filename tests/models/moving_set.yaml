name: moving_set
description: A Markov shock whose values change with age.
periods:
  - period:
      name: year
      stages:
        - draw:
            symbols:
              spaces: {Y: "@def {low, high}"}
              prestate: {y_pre: "@in Y"}
              states: {y: "@in Y"}
              poststates: {y: "@in Y"}
              exogenous:
                y: ["@in Y", "@dist MarkovChain(Pi)"]
              parameters: [low, high, Pi]
            equations:
              cntn_to_dcsn_mover: V = y + V[>]
              dcsn_to_arvl_mover: V[<] = E_{y|y_pre}(V)
    repeat: 3
twisters:
  - {y: y_pre}
initial: {y_pre: low}
calibration:
  parameters: {Pi: [[0.9, 0.1], [0.2, 0.8]]}
  schedules: {low: [1, 2, 3], high: [2, 4, 6]}
