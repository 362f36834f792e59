name: next_threshold
description: A tax on wealth above a threshold that changes with age and between eras.
periods:
  - period: &year
      name: year
      stages:
        - save:
            symbols:
              prestate: {k: "@in R+"}
              states: {m: "@in R+"}
              controls: {c: "@in R++"}
              poststates: {a: "@in R+"}
              parameters: [unit, threshold, rate]
            equations:
              arvl_to_dcsn_transition: m = k + rate*max(k - threshold*unit, 0) + unit
              dcsn_to_cntn_transition: a = m - c
              cntn_to_dcsn_mover: V = max_{c}(log(c/unit) + V[>])
    repeat: 2
  - {period: *year, repeat: 1, calibration: {threshold: late_threshold}}
twisters:
  - {a: k}
calibration:
  parameters: {unit: 1, rate: -0.5, late_threshold: 2.3}
  schedules: {threshold: [7, 1.7]}
  settings: {n_a: 12, a_max: 20*unit}
