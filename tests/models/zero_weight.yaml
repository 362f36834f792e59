name: zero_weight
description: A value of -inf, or of NaN, under a weight that may be 0, in a mean over a shock and over branches.
periods:
  - period:
      name: once
      stages:
        - draw:
            symbols:
              prestate: {x: "@in {0, 1, 2}"}
              states: {x: "@in {0, 1, 2}"}
              poststates: {bad: {lost: "@in R"}, good: {won: "@in R"}}
              exogenous: {e: ["@in {0, 1}", "@dist Distribution([p, 1 - p])"]}
              parameters: [p, q, low]
            equations:
              dcsn_to_cntn_transition: {bad: lost = low, good: won = x}
              cntn_to_dcsn_mover: V = E_e(ifelse(e == 0, log(low), 5)) + q*V[>][bad] + (1 - q)*V[>][good]
        - ruin:
            symbols: {prestate: {lost: "@in R"}}
            equations: {cntn_to_dcsn_mover: V = log(lost)}
        - prize:
            symbols: {prestate: {won: "@in R"}}
            equations: {cntn_to_dcsn_mover: V = won}
calibration: {p: 0, q: 0, low: 0}
