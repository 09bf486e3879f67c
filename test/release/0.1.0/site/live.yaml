version: 1
map: floor.yaml
half_life: 2m
zones:
  - {name: ward, polygon: [[0, 2], [1, 2], [1, 3], [0, 3]], every: 1m}
robots:
  - {name: tb1, start: [0.6, 0.6, 0], dock: [0.19, 1, 3.14]}
