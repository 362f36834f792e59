name: machine
description: >
  Labels, finite states and a stationary solution. A sound machine is worth output/(1 - beta), and a broken one
  max(0, beta*output/(1 - beta) - cost).
symbols:
  prestate: {condition: "@in {sound, broken}", size: "@in {1, 2, 3}"}
  states: {condition: "@in {sound, broken}", size: "@in {1, 2, 3}"}
  poststates: {then: "@in {sound, broken}", size: "@in {1, 2, 3}"}
  controls: {action: "@in {wait, mend}"}
  parameters: {beta: "@in (0, 1)", output: "@in R^3", cost: "@in R+"}
equations:
  dcsn_to_cntn_transition: then = ifelse(action == mend, sound, condition)
  cntn_to_dcsn_mover:
    Bellman: V = max_{action}((condition == sound)*output[size] - (action == mend)*cost + beta*V[>])
twisters:
  - {then: condition}
initial: {condition: broken, size: 2}
calibration:
  parameters: {beta: 0.9, output: [1, 2, 3], cost: 10}
