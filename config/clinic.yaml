# The worked example of docs/week.md: a clinic that three robots of two sizes keep clean.
version: 1
name: North clinic
map: ../maps/clinic.yaml
timezone: Europe/Madrid
hours: ["Mon-Fri 19:00-07:00", "Sat,Sun 00:00-24:00"]
margin: 0.1
lane_overlap: 0.04
half_life: 30m
conditions: realistic
people: 3
docks:
  - {name: west, pose: [4.2, 0.5, -1.571]}
  - {name: east, pose: [5.6, 0.5, -1.571]}
zones:
  - {name: Corridor, rect: [0, 0, 16, 2.8], every: 30m}
  - {name: Ward, rect: [0, 2.8, 7.4, 8], every: 40m}
  - {name: Exam A, rect: [7.4, 2.8, 10.2, 8], every: 30m, hours: ["20:00-07:00"]}
  - {name: Exam B, rect: [10.2, 2.8, 13, 8], every: 30m}
  - {name: Theatre, rect: [13, 2.8, 16, 8], every: 30m, hours: ["22:00-05:00"], speed: 0.25}
robots:
  - {name: small, battery: {runtime: 3h, charge_time: 1.5h}}
  - {name: small_2, battery: {runtime: 3h, charge_time: 1.5h}}
  - {name: scrubber, radius: 0.35, coverage_radius: 0.3, speed: 0.5, battery: {runtime: 4h}}
