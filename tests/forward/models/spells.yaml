name: spells
description: Work comes and goes by a Markov chain, after another draw. A spell counts the periods in work.
periods:
  - period:
      name: year
      stages:
        - live:
            kind: branching
            branch_control: nature
            symbols:
              prestate: {was: "@in {0, 1}", before: "@in {0, ..., 80}"}
              states: {works: "@in {0, 1}", spell: "@in {0, ..., 80}", luck: "@in {0, 1}"}
              poststates:
                survive: {worked: "@in {0, 1}", so_far: "@in {0, ..., 80}"}
                die: {last: "@in {0, ..., 80}"}
              exogenous:
                luck: ["@in {0, 1}", "@dist Bernoulli(0.25)"]
                works: ["@in {0, 1}", "@dist MarkovChain(P)"]
              parameters: [death, P]
            equations:
              arvl_to_dcsn_transition: spell = works*min(before + 1, 80)
              dcsn_to_cntn_transition:
                survive: |
                  worked = works
                  so_far = spell
                die: last = spell
              cntn_to_dcsn_mover:
                Bellman: V = spell + luck + 0.9*((1 - death)*V[>][survive] + death*V[>][die])
              dcsn_to_arvl_mover:
                Bellman: V[<] = E_{luck}(E_{works|was}(V))
        - rest:
            symbols:
              prestate: {last: "@in {0, ..., 80}"}
              states: {last: "@in {0, ..., 80}"}
            equations:
              cntn_to_dcsn_mover:
                Bellman: V = last
    repeat: inf
twisters:
  - {worked: was, so_far: before}
initial: {was: 0, before: 0}
calibration:
  parameters: {death: 0, P: [[0.8, 0.2], [0.3, 0.7]]}
