# The paper's simulation, on our drawing of its "rooms" kind of map.
version: 1
map: ../maps/rooms.yaml
step: 0.25
target: {bottom: 100, top: 80}
importance: {bottom: 1, top: 0.5}
decay: 0.9995       # even: the paper's dip at the centre is left out
gain: uniform
law: generators
planner: bellman-ford
robots:             # production is the paper's 20 per step
  - &robot {name: r1, radius: 0.1, coverage_radius: 0.2, production: 80}
  - {<<: *robot, name: r2}
  - {<<: *robot, name: r3}
  - {<<: *robot, name: r4}
  - {<<: *robot, name: r5}
