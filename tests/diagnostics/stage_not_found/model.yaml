stages: [consme]
