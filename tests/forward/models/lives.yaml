name: lives
description: Agents keep their type, grow older up to a cap, and die with a constant chance.
periods:
  - period:
      name: year
      stages:
        - live:
            kind: branching
            branch_control: nature
            symbols:
              prestate: {age: "@in {0, ..., 60}", kind: "@in {1, 2}"}
              states: {age: "@in {0, ..., 60}", kind: "@in {1, 2}"}
              poststates:
                survive: {older: "@in {0, ..., 60}", same: "@in {1, 2}"}
                die: {years: "@in {0, ..., 60}"}
              parameters: [death]
            equations:
              dcsn_to_cntn_transition:
                survive: |
                  older = min(age + 1, 60)
                  same = kind
                die: years = age
              cntn_to_dcsn_mover:
                Bellman: V = kind + 0.9*((1 - death)*V[>][survive] + death*V[>][die])
        - rest:
            symbols:
              prestate: {years: "@in {0, ..., 60}"}
              states: {years: "@in {0, ..., 60}"}
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = years
    repeat: inf
twisters:
  - {older: age, same: kind}
initial: {age: 0, kind: "@dist Distribution(P_kind)"}
calibration:
  parameters: {death: 0.4, P_kind: [0.25, 0.75]}
