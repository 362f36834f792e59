# A normal shock decides a hard choice. With g(x) = E max(x + e, 0) = x Phi(x) + phi(x), people work in period 0
# if e > -0.95 (g(0.1) - g(0)) = -0.04939, and the mean of x in period 1 is their share.
name: occupation
symbols:
  prestate: {x: "@in {0, ..., 5}"}
  exogenous: {e: ["@in R", "@dist Normal(0, 1)"]}
  states: {x: "@in {0, ..., 5}"}
  controls: {d: "@in {work, home}"}
  poststates: {xn: "@in {0, ..., 5}"}
  parameters: [scale]
equations:
  dcsn_to_cntn_transition: xn = x + (d == work)
  cntn_to_dcsn_mover: V = max_{d}(scale*(d == work)*(0.1*x + e) + 0.95*V[>])
  dcsn_to_arvl_mover: V[<] = E_{e}(V)
twisters:
  - {xn: x}
initial: {x: 0}
calibration: {T: 2, scale: 1}
