version: 1
map: floor.yaml
half_life: 2m
importance: {bottom: 0.5, top: 1}
zones:
  - {name: Café, polygon: [[0, 2], [1, 2], [1, 3], [0, 3]], every: 1m}
  - {name: stairs, polygon: [[3.3, 0], [4, 0], [4, 0.7], [3.3, 0.7]], keepout: yes}
robots:
  - {name: tb1, start: [0.6, 0.6, 0], dock: [0.19, 1, 3.14], battery: {runtime: 2h}}
  - {name: tb2, start: [3, 2], speed: 0.3}
events:
  - {time: 10, fail: tb2}
  - {time: 15, recover: tb2}
  - {time: 0, obstacle: [[0.9, 1.2], [1.3, 1.2], [1.3, 1.6]], lasts: 1m}
