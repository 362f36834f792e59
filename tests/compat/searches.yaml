name: searches
description: A durable bought at the nodes of its grid, and then Brock and Mirman's model with hours, by search.
periods:
  - period:
      name: first
      stages:
        - buy:
            symbols:
              prestate: {w: "@in R+"}
              states: {w: "@in R+"}
              controls: {c: "@in R++", n: "@in [0, 2]"}
              poststates: {m: "@in R+", d: "@in [0, 2]"}
            equations:
              dcsn_to_cntn_transition: |
                m = w - c - n
                d = n
              cntn_to_dcsn_mover: V = max_{c, n}(log(c) + V[>])
        - save:
            symbols:
              prestate: {m: "@in R+", d: "@in [0, 2]"}
              states: {m: "@in R+", d: "@in [0, 2]"}
              controls: {x: "@in R++"}
              poststates: {k_next: "@in R+"}
              parameters: [beta]
            equations:
              dcsn_to_cntn_transition: k_next = m - x
              cntn_to_dcsn_mover: V = max_x(log(x) + 2*min(d, 1.1) + beta*V[>])
  - period:
      name: later
      stages:
        - grow:
            symbols:
              prestate: {k: "@in R+"}
              states: {k: "@in R+"}
              controls: {s: "@in [0, 1]", h: "@in [0, 1]"}
              poststates: {k_next: "@in R+"}
              parameters: [alpha, beta]
            equations:
              dcsn_to_cntn_transition: k_next = s*k^alpha*h^(1 - alpha)
              cntn_to_dcsn_mover: V = max_{s, h}(log((1 - s)*k^alpha*h^(1 - alpha)) + log(1 - h) + beta*V[>])
    repeat: inf
twisters:
  - {k_next: k}
calibration:
  parameters: {alpha: 0.4, beta: 0.5}
  settings: {n_w: 100, w_max: 5, n_m: 100, m_max: 5, n_d: 81, n_k: 100, k_max: 5, n_scan: 8}
