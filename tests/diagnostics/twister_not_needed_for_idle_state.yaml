periods:
  - period:
      name: year
      stages:
        - live:
            symbols:
              prestate: {k: "@in R+", h: "@in R+"}
              poststates: {a: "@in R+"}
            equations:
              dcsn_to_cntn_transition: a = k
              cntn_to_dcsn_mover: V = k + 0.9*V[>]
    repeat: 4
twisters: [{a: k}]
calibration: {k_max: 10}
