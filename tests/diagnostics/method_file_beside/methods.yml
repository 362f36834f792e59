stage: other
methods: []
