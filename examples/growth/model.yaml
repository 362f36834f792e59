name: growth
description: Stochastic growth with a choice of hours, and AR(1) productivity.

# With delta = 1 this is the Brock-Mirman economy, whose solution is known: hours are constant, and the share
# alpha*beta of output is saved. For a quarterly economy, try
#   --set delta=0.025 --set beta=0.99 --set k_min=5 --set k_max=25
periods:
  - period:
      name: year
      stages:
        - planner:
            symbols:
              prestate: {k: "@in R++", z_pre: "@in R"}
              states: {k: "@in R++", z: "@in R"}           # capital, and the log of productivity
              controls: {c: "@in R++", l: "@in (0, 1)"}    # consumption and hours
              poststates: {k_next: "@in R++", z: "@in R"}
              exogenous:
                z: ["@in R", "@dist AR1(rho, sigma)"]      # its last draw is z_pre
              parameters: [beta, alpha, delta, psi, rho, sigma]
            equations:
              dcsn_to_cntn_transition: k_next = exp(z)*k^alpha*l^(1 - alpha) + (1 - delta)*k - c
              cntn_to_dcsn_mover:
                Bellman: V = max_{c, l}(log(c) + psi*log(1 - l) + beta*V[>])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{z}(V)
    repeat: inf
twisters:
  - {k_next: k, z: z_pre}

calibration:
  parameters: {beta: 0.95, alpha: 0.36, delta: 1, psi: 1.8, rho: 0.9, sigma: 0.02}
  settings: {n_k: 200, k_min: 0.01, k_max: 0.3}
