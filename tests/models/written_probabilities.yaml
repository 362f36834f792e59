name: written_probabilities
description: Weights of branches that are written as functions of their values.
stages:
  - start:
      symbols:
        prestate: {x: "@in R+"}
        poststates:
          pick: {x_pick: "@in R+"}
          three: {x_three: "@in R+"}
          probit: {x_probit: "@in R+"}
          effort: {x_effort: "@in R+"}
          linear: {x_linear: "@in R+"}
          norm: {x_norm: "@in R+"}
      equations:
        dcsn_to_cntn_transition:
          pick: x_pick = x
          three: x_three = x
          probit: x_probit = x
          effort: x_effort = x
          linear: x_linear = x
          norm: x_norm = x
        cntn_to_dcsn_mover: |
          V = V[>][pick]
            + V[>][three]
            + V[>][probit]
            + V[>][effort]
            + V[>][linear]
            + V[>][norm]
  - pick:
      symbols:
        prestate: {x_pick: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_pick
        dcsn_to_cntn_transition: xl = x; xr = x
        constraints: {left: x >= 1}
        cntn_to_dcsn_mover: |
          q = exp(2*V[>][left])/(exp(2*V[>][left]) + exp(2*V[>][right]))
          V = q*V[>][left] + (1 - q)*V[>][right]
  - three:
      symbols:
        prestate: {x_three: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}, middle: {xm: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_three
        dcsn_to_cntn_transition: xl = x; xr = x; xm = x
        cntn_to_dcsn_mover: |
          a = exp(2*V[>][left]); b = exp(2*V[>][right]); c = exp(2*V[>][middle])
          V = x + 0.9*(a*V[>][left] + b*V[>][right] + c*V[>][middle])/(a + b + c)
  - probit:
      symbols:
        prestate: {x_probit: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_probit
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          dV = V[>][left] - V[>][right]
          V = V[>][right] + normal_cdf(2*dV)*dV
  - effort:
      symbols:
        prestate: {x_effort: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
        controls: {e: "@in [0, 1]"}
      equations:
        arvl_to_dcsn_transition: x = x_effort
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          V = V[>][right] + max_{e}(e*(V[>][left] - V[>][right]) - 2*e^2)
  - linear:
      symbols:
        prestate: {x_linear: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_linear
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          q = 0.5 + 0.1*(V[>][left] - V[>][right])
          V = q*V[>][left] + (1 - q)*V[>][right]
  - norm:
      symbols:
        prestate: {x_norm: "@in R+"}
        states: {x: "@in R+"}
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        arvl_to_dcsn_transition: x = x_norm
        dcsn_to_cntn_transition: xl = x; xr = x
        cntn_to_dcsn_mover: |
          V = sqrt(V[>][left]^2 + V[>][right]^2)
twisters: [identity]
terminal: {V_terminal: [2*xl, xr + 1, xm + 1.5]}
initial: {x: 2}
repeat: 1
