// Connects the controls to the recording.

const SLIDER_STEPS = 1000;
const TAIL_S = 45;
// A bump is over in less than a frame.
const INCIDENT_SHOWN_S = 10;
// At the first speed, an ideal lap takes about this long.
const LAP_S = 12;
const SPEEDS = [1, 3, 10, 30, 100, 300, 1000, 3000, 10000, 30000, 100000];

const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];

function elapsed(seconds) {
  const whole = Math.floor(seconds + 1e-6);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${two(whole / 60)}:${two(whole)}`;
}

function dated(seconds) {
  return `${new Date(1000 * seconds).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

function place(marker, way) {
  marker.hidden = !way.length;
  if (way.length) [marker.style.left, marker.style.bottom] = way[0].map((at) => `${at}%`);
}

class Player {
  constructor(data, arrays) {
    Object.assign(this, { data, arrays, markers: all("#replay .robot"), slider: one("#time") });
    this.field = new Field(data.frames, arrays);
    this.painter = new Painter(one("#field"), data, arrays);
    const tracksOf = (markers, kind, ...columns) =>
      markers.map((_, n) => new Track(data.start, kind, columns, n, markers.length));
    this.tracks = tracksOf(this.markers, data.robots, arrays.xSteps, arrays.ySteps, arrays.states);
    this.people = all("#replay .plan .person");
    const { peopleXSteps, peopleYSteps, peopleStates } = arrays;
    this.walks = tracksOf(this.people, data.people, peopleXSteps, peopleYSteps, peopleStates);
    // Between frames that are far apart, the field is not known.
    const even = (_, n) => data.start + (n * (data.end - data.start)) / SLIDER_STEPS;
    this.stops = data.smooth ? Array.from({ length: SLIDER_STEPS + 1 }, even) : data.frames.times;
    this.stops[this.stops.length - 1] = this.time = data.end;
    this.slider.max = this.stops.length - 1;
    this.offerSpeeds();
    this.listen();
    this.show();
  }

  offerSpeeds() {
    const { start, end, lap, smooth } = this.data;
    const fitting = smooth ? Math.min(lap, end - start) / LAP_S : 4 * (this.stops[1] - start);
    const offered = SPEEDS.filter((speed) => speed === 1 || speed <= (end - start) / 2);
    one("#speed").append(...offered.map((speed) => new Option(`${speed}×`, speed)));
    one("#speed").value = offered.findLast((speed) => speed <= 1.7 * fitting) ?? 1;
  }

  listen() {
    one("#play").onclick = () => (this.animation ? this.pause() : this.play());
    one(".layers").onchange = () => this.show();
    one("#zoom").onchange = () => this.zoom();
    this.slider.oninput = () => {
      this.time = this.stops[this.slider.value];
      this.show();
    };
    const plan = one("#replay .plan");
    plan.onpointermove = plan.onpointerdown = ({ clientX, clientY }) => {
      const box = plan.getBoundingClientRect();
      const shares = [(clientX - box.left) / box.width, (box.bottom - clientY) / box.height];
      const { origin, size } = this.data.plan;
      const place = shares.map((share, axis) => (origin[axis] + share * size[axis]).toFixed(1));
      this.probed = { place, pixel: this.painter.pixelUnder(clientX, clientY) };
      this.showProbe();
    };
  }

  play() {
    if (this.time >= this.data.end) this.time = this.data.start;
    one("#play").textContent = "Pause";
    let before;
    const advance = (now) => {
      // A hidden tab gets no frames, and should not skip the time that it was away.
      const seconds = Math.min((now - (before ?? now)) / 1000, 0.5);
      before = now;
      this.time = Math.min(this.time + seconds * one("#speed").value, this.data.end);
      this.show();
      if (this.time < this.data.end) this.animation = requestAnimationFrame(advance);
      else this.pause();
    };
    this.animation = requestAnimationFrame(advance);
  }

  pause() {
    cancelAnimationFrame(this.animation);
    this.animation = null;
    one("#play").textContent = "Play";
  }

  // The middle of the view stays where it is.
  zoom() {
    const view = one("#replay .window");
    const x = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
    const y = (view.scrollTop + view.clientHeight / 2) / view.scrollHeight;
    view.style.setProperty("--zoom", one("#zoom").value);
    view.tabIndex = one("#zoom").value > 1 ? 0 : -1;
    view.scrollLeft = x * view.scrollWidth - view.clientWidth / 2;
    view.scrollTop = y * view.scrollHeight - view.clientHeight / 2;
  }

  show() {
    const { data } = this;
    const stop = this.stops.findLastIndex((time) => time <= this.time + 1e-6);
    const time = data.smooth ? this.time : this.stops[stop];
    const layer = one(".layers :checked").value;
    this.field.seek(time + 1e-6);
    this.painter.paint(layer, this.field, ownersAt(data, this.arrays, this.field.time));
    for (const entry of all("[data-layer]")) entry.hidden = entry.dataset.layer !== layer;
    one("#clock").textContent = data.date === null ? elapsed(time) : dated(data.date + time);
    this.slider.value = stop;
    this.slider.setAttribute("aria-valuetext", one("#clock").textContent);
    one("#replay").style.setProperty("--progress", (time - data.start) / (data.end - data.start));
    this.showRobots(time);
    this.walks.forEach((walk, number) => place(this.people[number], walk.at(time, 0).way));
    for (const mark of all("#replay [data-from]")) {
      const [from, to] = [Number(mark.dataset.from), Number(mark.dataset.to ?? Infinity)];
      mark.hidden = time < from || time > Math.max(to, from + INCIDENT_SHOWN_S);
    }
    this.showProbe();
  }

  showRobots(time) {
    const [tails, states] = [all("#tails g"), all("#states .muted")];
    this.tracks.forEach((track, number) => {
      const { state, way } = track.at(time, TAIL_S);
      states[number].textContent = state;
      place(this.markers[number], way);
      const path = way.map(([x, y], n) => `${n ? "L" : "M"}${x} ${100 - y}`).join("");
      for (const line of tails[number].children) line.setAttribute("d", path);
    });
  }

  showProbe() {
    if (!this.probed) return;
    const { place, pixel } = this.probed;
    let words = "not coverable";
    if (pixel >= 0) {
      const [age, percent] = [this.field.age(pixel), Math.round(100 * this.field.level(pixel))];
      words = age < Infinity ? `${percent}% of target, visited ${elapsed(age)} ago` : "not yet visited";
    }
    one("#probe").textContent = `x ${place[0]} m, y ${place[1]} m: ${words}.`;
  }
}

const recording = JSON.parse(one("#recording").textContent);
new Player(recording, await unpackAll(recording.arrays));
one("#replay").setAttribute("aria-busy", "false");
