# Three TurtleBot2s keep a furnished office covered. Its kitchen gets dirty twice as fast.
version: 1
map: ../maps/office.yaml
half_life: 420
zones:
  - {name: kitchen, polygon: [[8.4, 4.6], [12, 4.6], [12, 8], [8.4, 8]], half_life: 210}
robots:
  - {name: tb1, start: [2.5, 0.4, 1.57]}
  - {name: tb2, start: [3.5, 0.4, 1.57]}
  - {name: tb3, start: [4.5, 0.4, 1.57]}
