beta: !include model.yaml
