name: year
stages:
  - earn:
      symbols:
        prestate: {k: "@in R+"}
        poststates: {m: "@in R+"}
      equations: {dcsn_to_cntn_transition: m = k + 1}
  - spend:
      symbols:
        prestate: {m: "@in R+"}
        poststates: {a: "@in R+"}
      equations:
        dcsn_to_cntn_transition: a = m/2
        cntn_to_dcsn_mover: V = m + 0.9*V[>]
twisters: [{a: k}]
calibration: {T: 3}
connectors: [{a: k}]
