name: perpetuity
description: A reward for ever, with no state and no choice.
periods:
  - period:
      name: year
      stages:
        - wait:
            kind: branching
            symbols:
              poststates: {rain: {}, shine: {}}
              parameters: [beta, reward]
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = sqrt(reward) + beta*(0.3*V[>][rain] + 0.7*V[>][shine])
    repeat: inf
calibration: {beta: 0.999, reward: 1}
