name: save
description: A limit on next period's cash, under a certainty equivalent that turns the sign of V twice.
symbols:
  prestate: {k: "@in R+"}
  states: {k: "@in R+"}
  controls: {c: "@in R++"}
  poststates: {kn: "@in R+"}
  exogenous: {R: ["@in R++", "@dist LogNormal(0.04, 0.05)"]}
  parameters: [beta, theta]
equations:
  dcsn_to_cntn_transition: kn = (k - c)*R
  cntn_to_dcsn_mover: V = max_c(log(c) - beta/theta*log(E_{R}(exp(-theta*V[>]))))
twisters: [{kn: k}]
calibration: {T: 10, beta: 0.95, theta: 1, k_max: 100}
