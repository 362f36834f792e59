name: shared_slices
description: Three stages with one choice, two of which fix a state that the other leaves free.
periods:
  - period:
      name: once
      stages:
        - pick:
            symbols:
              prestate: {m: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              states: {m: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              poststates:
                free: {m: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
                fixed_k: {m: "@in R+", w: "@in {1, 2}"}
                fixed_w: {m: "@in R+", k: "@in {0.5, 1, 3}"}
            equations:
              dcsn_to_cntn_transition: {free: identity, fixed_k: identity, fixed_w: identity}
              cntn_to_dcsn_mover: V = max_{d}(V[>][free], V[>][fixed_k], V[>][fixed_w])
        - free:
            symbols:
              prestate: {m: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              states: {m: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              poststates: {a: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: |
                a = m - c
              cntn_to_dcsn_mover: V = max_c{log(c) + beta*V[>]}
        - fixed_k:
            symbols:
              prestate: {m: "@in R+", w: "@in {1, 2}"}
              states: {m: "@in R+", w: "@in {1, 2}"}
              poststates: {a: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: |
                a = m - c
                k = 1
              cntn_to_dcsn_mover: V = max_c{log(c) + beta*V[>]}
        - fixed_w:
            symbols:
              prestate: {m: "@in R+", k: "@in {0.5, 1, 3}"}
              states: {m: "@in R+", k: "@in {0.5, 1, 3}"}
              poststates: {a: "@in R+", w: "@in {1, 2}", k: "@in {0.5, 1, 3}"}
              controls: {c: "@in R++"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: |
                a = m - c
                w = 2
              cntn_to_dcsn_mover: V = max_c{log(c) + beta*V[>]}
terminal:
  V_terminal: w*log(m + k)
calibration:
  parameters: {beta: 0.95}
  settings: {n_a: 50, a_max: 20}
