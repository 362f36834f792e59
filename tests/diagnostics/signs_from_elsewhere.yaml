equations:
  objective: |
    p = 3%
    q = \beta
    r = p²
    s = log p
    u = 1_000
    V = max_{0 <= c}(c)
