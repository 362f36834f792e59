name: fork
description: Stages that are listed before those that feed them, by name and by a connector.
stages:
  - double:
      symbols: {prestate: {xl: "@in R+"}}
      equations: {cntn_to_dcsn_mover: V = 2*xl}
  - grow:
      symbols: {prestate: {seed: "@in R+"}, poststates: {crop: "@in R+"}}
      equations: {dcsn_to_cntn_transition: crop = seed + 1}
  - pick:
      symbols:
        prestate: {x: "@in R+"}
        states: {x: "@in R+"}
        controls: {d: "@in {left, right}"}
        parameters: [right]
        poststates: {left: {xl: "@in R+"}, right: {xr: "@in R+"}}
      equations:
        dcsn_to_cntn_transition: {left: xl = x, right: xr = x}
        cntn_to_dcsn_mover: |
          V = max_{d}(V[>] - right*(d == right))  # the label, beside `d`, and otherwise the parameter
connectors: [{from: pick.right, to: grow, rename: {xr: seed}}]
twisters: [{crop: x}]
initial: {x: 2}
calibration: {T: 2, right: 0.5, x_max: 10}
