stages:
  - rest:
      symbols: {parameters: []}
    equations: {objective: V = 1}
