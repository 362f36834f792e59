period: []
