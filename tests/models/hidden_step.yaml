name: hidden_step
description: The policy is one straight line, and the value has a step that is too small to count as a jump.
periods:
  - period:
      name: year
      stages:
        - save:
            symbols:
              prestate: {m: "@in R++"}
              states: {m: "@in R++"}
              poststates: {a: "@in R+"}
              controls: {c: "@in R++"}
              parameters: []
            equations:
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover:
                Bellman: V = max_c{log(c) + V[>]}
    repeat: 1
twisters:
  - {a: m}
terminal:
  V_terminal: log(1 + m) + step*floor(m/7)
calibration:
  parameters: {step: 1.0e-4}
  settings: {n_a: 1000, a_max: 10, a_spacing: 1}
