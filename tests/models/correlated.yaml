name: correlated
description: Two normal shocks with a covariance, which may be singular.
periods:
  - period:
      name: once
      stages:
        - draw:
            symbols:
              exogenous:
                x: "@in R"
                y: "@in R"
                both: {"@dist": Normal, mean: [1, 2], covariance: [[4, c], [c, 9]]}
              parameters: [c]
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = E_{x, y}((x + y)^2)
calibration: {c: 3}
