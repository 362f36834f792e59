# With beta*R = 1 and no risk, wealth stays where it starts, and consumption is y + (R - 1)*k.
name: steady_wealth_low
periods:
  - period:
      name: year
      stages:
        - consume:
            symbols:
              prestate: {k: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R+"}
              parameters: [beta, R, y, rho]
            equations:
              arvl_to_dcsn_transition: m = R*k + y
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover: V = max_{c}(c^(1 - rho)/(1 - rho) + beta*V[>])
    repeat: inf
twisters:
  - {a: k}
initial: {k: 10*y}
calibration: {beta: 1/R, R: 1.03, y: 1, rho: 2, a_max: 50*y}
