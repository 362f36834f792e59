name: "</script><img src=x onerror=document.title='run'> %s"
description: "A finite start, a stationary tail, labels, and names that are not plain: \"é\" \\ <b>&amp;</b> <!--"
periods:
  - period:
      name: school
      stages:
        - "=pick, <i>one/../é":
            symbols:
              prestate: {before: "@in {farm, town}"}
              states: {home: "@in {farm, town}"}
              poststates: {after: "@in {farm, town}"}
              controls: {µ: "@in {farm, town}"}
              parameters: [cost, sigma]
            equations:
              arvl_to_dcsn_transition: home = before
              dcsn_to_cntn_transition: after = µ
              cntn_to_dcsn_mover:
                Bellman: V = max_{µ}(-cost*(µ != home) + V[>]; sigma)
    repeat: 2
  - period:
      name: career
      stages:
        - work:
            symbols:
              prestate: {before: "@in {farm, town}"}
              states: {home: "@in {farm, town}"}
              poststates: {after: "@in {farm, town}"}
            equations:
              arvl_to_dcsn_transition: home = before
              dcsn_to_cntn_transition: after = home
              cntn_to_dcsn_mover:
                Bellman: V = (home == town) + 0.5*V[>]
    repeat: inf
twisters:
  - {after: before}
initial: {before: farm}
calibration:
  parameters: {cost: 2, sigma: 1}
