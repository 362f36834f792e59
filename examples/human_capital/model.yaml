name: human_capital
description: Ben-Porath's worker, who splits each year between earning and learning.

# The young learn full time (s = 1), which is school. After that the input s*h depends on age alone, and falls to 0.
periods:
  - period:
      name: year
      stages:
        - learn:
            symbols:
              prestate: {h: "@in R++"}
              states: {h: "@in R++"}         # human capital
              controls: {s: "@in [0, 1]"}    # the share of time spent learning
              poststates: {h_next: "@in R++"}
              parameters: [beta, wage, ability, alpha, delta]
            equations:
              dcsn_to_cntn_transition: h_next = (1 - delta)*h + ability*(s*h)^alpha
              cntn_to_dcsn_mover:
                Bellman: V = max_{s}(wage*h*(1 - s) + beta*V[>])
    repeat: T
twisters:
  - {h_next: h}
initial: {h: 1}

calibration:
  parameters: {T: 45, beta: 0.96, wage: 1, ability: 0.2, alpha: 0.7, delta: 0.02}
  settings: {n_h: 200, h_min: 0.3, h_max: 30}
