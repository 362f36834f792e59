name: ladder
description: Workers take each better offer, and lose their job with a constant chance.
periods:
  - period:
      name: month
      stages:
        - search:
            symbols:
              prestate: {w: "@in [0, 1]"}
              exogenous:
                offer: ["@in [0, 1]", "@dist Uniform(0, 1)"]
                kept: ["@in {0, 1}", "@dist Bernoulli(0.9)"]
              states: {w: "@in [0, 1]", offer: "@in [0, 1]"}
              controls: {moves: "@in {0, 1}"}
              poststates: {w_next: "@in [0, 1]"}
            equations:
              dcsn_to_cntn_transition: w_next = kept*ifelse(moves, offer, w)
              cntn_to_dcsn_mover: V = max_{moves}(ifelse(moves, offer, w) + 0.9*E_{kept}(V[>]))
              dcsn_to_arvl_mover: V[<] = E_{offer}(V)
    repeat: inf
twisters:
  - {w_next: w}
initial: {w: 0}
calibration: {n_w: 50}
