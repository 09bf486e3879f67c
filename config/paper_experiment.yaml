# The paper's experiment A, on our drawing of its rooms and corridor. For B, the decay is 0.995.
version: 1
map: ../maps/experiment.yaml
step: 0.25
target: {bottom: 100, top: 80}
importance: {bottom: 1, top: 0.7}
decay: 0.9995
gain: uniform
law: generators
planner: bellman-ford
robots:             # TurtleBot2s; production is the paper's 20 per step
  - {name: tb1, production: 80}
  - {name: tb2, production: 80}
  - {name: tb3, production: 80}
