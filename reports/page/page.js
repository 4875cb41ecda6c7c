"use strict";
// Values under the pointer, zoom, hiding, sorting and the menu. The page reads without any of it.
// Names come from attributes and go back only as text. plotting.py describes the paths.
const DAY = 864e5, hidden = new Set();
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}
const number = (value, options) => (value + 0).toLocaleString("en-US", options).replace("-", "−");
const iso = (day) => new Date(day * DAY).toISOString().slice(0, 10);
const tip = add(document.body, "div", "", "tip");
tip.hidden = true;

// As in axes.py.
function valueTicks(low, high, log) {
  const ticks = [];
  if (log && high > 5 * low) {
    const first = Math.floor(Math.log10(low)), last = Math.ceil(Math.log10(high));
    for (let power = first; power <= last; power += 1 + Math.floor((last - first) / 8))
      for (const lead of high < 300 * low ? [1, 2, 5] : [1]) ticks.push(lead * 10 ** power);
    return ticks.filter((tick) => tick >= low && tick <= high);
  }
  const rough = (high - low) / 7, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((lead) => lead * power >= rough);
  for (let n = Math.ceil(low / step); n <= high / step; n++) ticks.push(n * step);
  return ticks;
}
function dateTicks(first, last, yearly) {
  const ticks = [];
  if (last - first < 75 && !yearly) {
    for (let day = first; day <= last; day += 1 + Math.floor((last - first) / 4)) ticks.push([day, iso(day)]);
    return ticks;
  }
  const fewest = Math.max((last - first) / 30.44 / 7, yearly ? 12 : 0);
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600].find((months) => months >= fewest) ?? 1200;
  const style = { timeZone: "UTC", year: "numeric", ...(step < 12 && { month: "short" }) };
  for (let month = step * Math.floor((12 * iso(first).slice(0, 4)) / step); ; month += step) {
    const date = new Date(Date.UTC(Math.floor(month / 12), month % 12));
    if (date / DAY > last) return ticks;
    if (date / DAY >= first) ticks.push([date / DAY, date.toLocaleDateString("en-US", style)]);
  }
}

class Line {
  constructor(path) {
    Object.assign(this, { path, name: path.dataset.name, owners: JSON.parse(path.dataset.owners ?? "[]") });
  }
  get shown() {
    return !hidden.has(this.name) && !(this.owners.length && this.owners.every((name) => hidden.has(name)));
  }
  get points() {
    if (this.parsed) return this.parsed;
    const points = (this.parsed = []);
    for (const run of this.path.getAttribute("d").split("M").slice(1)) {
      const steps = run.match(/-?\d+/g);
      for (let at = 0, x = 0, y = 0; at < steps.length; at += 2)
        points.push({ x: (x += +steps[at]), y: (y -= +steps[at + 1]), joined: at > 0 });
    }
    return points;
  }
  // The last point that is not after the day, and the next.
  around(day) {
    let low = 0, high = this.points.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.points[middle].x <= day) low = middle + 1;
      else high = middle;
    }
    return [this.points[low - 1], this.points[low]];
  }
  at(day) {
    const [before, after] = this.around(day), level = this.owners.length && after?.joined;
    return before && (before.x === day || (level && after.y === before.y)) ? before.y : undefined;
  }
}

class Plot {
  constructor(element) {
    Object.assign(this, JSON.parse(element.dataset.facts));
    this.area = element.querySelector(".area");
    this.svg = element.querySelector("svg");
    const [left, , width] = this.svg.getAttribute("viewBox").split(" ").map(Number);
    this.range = this.whole = [left, left + width];
    this.lines = all("path", element).map((path) => new Line(path));
    this.cursor = add(this.area, "div", "", "cursor");
    this.leave();
    const on = (name, act) => this.area.addEventListener(name, act);
    on("pointerdown", (event) => {
      this.from = this.dayOf(event);
      this.area.setPointerCapture(event.pointerId);
      this.point(event);
    });
    on("pointermove", (event) => this.point(event));
    on("pointerup", (event) => {
      const ends = [this.from, this.dayOf(event)].sort((a, b) => a - b);
      this.from = undefined;
      if (this.place(ends[1]) - this.place(ends[0]) < 2 || !(ends[1] - ends[0] >= 3)) return;
      this.leave();
      zoom(() => ends.map(Math.round));
    });
    on("pointerleave", (event) => event.pointerType === "touch" || this.leave());
    on("pointercancel", () => this.leave());
    on("dblclick", () => zoom((plot) => plot.whole));
  }
  place(day) { return (100 * (day - this.range[0])) / (this.range[1] - this.range[0]); }
  value(height) { return this.log ? Math.exp(height / this.scale) : height / this.scale; }
  dayOf(event) {
    const box = this.area.getBoundingClientRect();
    const share = Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1);
    return this.range[0] + share * (this.range[1] - this.range[0]);
  }
  leave() {
    this.from = undefined;
    this.cursor.hidden = tip.hidden = true;
  }
  point(event) {
    const wanted = this.dayOf(event), [day, rows] = this.limit ? this.cell(wanted, event) : this.values(wanted);
    const ends = this.from === undefined ? [day, day] : [this.from, wanted].sort((a, b) => a - b);
    this.cursor.hidden = tip.hidden = !rows.length;
    if (!rows.length) return;
    this.cursor.style.left = `${this.place(ends[0])}%`;
    this.cursor.style.width = `${this.place(ends[1]) - this.place(ends[0])}%`;
    tip.replaceChildren();
    add(tip, "strong", iso(day).slice(0, this.yearly ? 4 : 10));
    for (const [name, colour, text] of rows) {
      const row = add(tip, "div");
      add(row, "i").style.background = colour;
      add(row, "span", name);
      add(row, "b", text);
    }
    const { clientWidth, clientHeight } = document.documentElement, right = event.clientX + 14;
    const left = right + tip.offsetWidth < clientWidth ? right : event.clientX - 14 - tip.offsetWidth;
    tip.style.left = `${Math.max(left, 0)}px`;
    tip.style.top = `${Math.max(Math.min(event.clientY + 12, clientHeight - tip.offsetHeight - 4), 0)}px`;
  }
  values(wanted) {
    const lines = this.lines.filter((line) => line.shown);
    const near = lines.filter((line) => !line.owners.length).flatMap((line) => line.around(wanted));
    const days = near.filter((point) => point && point.x >= this.range[0] && point.x <= this.range[1]);
    const day = days.sort((a, b) => Math.abs(a.x - wanted) - Math.abs(b.x - wanted))[0]?.x;
    const digits = this.log
      ? { minimumSignificantDigits: 4, maximumSignificantDigits: 4 }
      : { minimumFractionDigits: this.decimals, maximumFractionDigits: this.decimals };
    const several = lines.filter((line) => line.owners.length).length > 1, rows = [];
    for (const line of day === undefined ? [] : lines) {
      if (line.at(day) === undefined || (line.owners.length && several && lines.length > 16)) continue;
      const name = line.owners.length && several ? `${line.name}: ${line.owners.join(", ")}` : line.name;
      rows.push([name, line.path.getAttribute("stroke"), number(this.value(line.at(day)), digits) + this.suffix]);
    }
    return [day, rows];
  }
  // A strip's value is read back from its colour, so it is only near the truth.
  cell(wanted, event) {
    const image = this.svg.querySelector("image"), names = all(".y b", this.area);
    const box = this.area.getBoundingClientRect(), clip = (share, count) => Math.min(Math.max(Math.floor(share * count), 0), count - 1);
    const row = clip((event.clientY - box.top) / box.height, names.length), span = this.whole[1] - this.whole[0];
    const column = clip((wanted - this.whole[0]) / span, this.columns);
    if (!this.pixels) {
      this.pixels = Object.assign(document.createElement("canvas"), { width: this.columns, height: names.length * this.tall }).getContext("2d", { willReadFrequently: true });
      this.pixels.drawImage(image, 0, 0, this.columns, names.length * this.tall);
    }
    const [red, green, blue] = this.pixels.getImageData(column, row * this.tall, 1, 1).data;
    const share = (red < blue ? 255 - red : blue - 255) / 250;
    const text = `${Math.abs(share) > 0.99 ? "at least" : "about"} ${number(share * this.limit, { maximumSignificantDigits: 2 })}%`;
    return [Math.round(this.whole[0] + ((column + 0.5) * span) / this.columns), [[names[row].textContent, `rgb(${red} ${green} ${blue})`, text]]];
  }
  label(axis, side, ticks) {
    const holder = this.area.querySelector(axis);
    holder.replaceChildren();
    for (const [place, text] of ticks) add(add(holder, "span"), "b", text).parentNode.style[side] = `${place}%`;
  }
  draw() {
    const [first, last] = this.range;
    let [, top, , height] = this.svg.getAttribute("viewBox").split(" ").map(Number);
    let low = this.floor ? 0 : Infinity, high = -Infinity;
    for (const line of this.lines) {
      line.path.classList.toggle("off", !line.shown);
      if (!line.shown) continue;
      const inside = line.points.filter(({ x }) => x >= first && x <= last).map(({ y }) => y);
      for (const y of [...inside, line.at(first)]) if (y !== undefined) [low, high] = [Math.min(low, y), Math.max(high, y)];
    }
    if (high >= low) {
      const margin = Math.max(0.04 * (high - low), this.log ? 200 : 1);
      [low, high] = [low - (this.floor ? 0 : margin), high + margin];
      [top, height] = [-high, high - low];
      this.label(".y", "top", valueTicks(this.value(low), this.value(high), this.log).map((tick) => [
        (100 * (high - this.scale * (this.log ? Math.log(tick) : tick))) / height,
        number(tick, { maximumSignificantDigits: 12 }),
      ]));
    }
    this.label(".x", "left", dateTicks(first, last, this.yearly).map(([day, text]) => [this.place(day), text]));
    this.svg.setAttribute("viewBox", `${first} ${top} ${last - first} ${height}`);
  }
}

const plots = all(".plot[data-facts]").map((element) => new Plot(element));
// Charts zoom together. One that has too little in those dates stays whole.
function zoom(rangeOf) {
  for (const plot of plots) {
    const [from, to] = rangeOf(plot), range = [Math.max(from, plot.whole[0]), Math.min(to, plot.whole[1])];
    plot.range = range[1] - range[0] >= (plot.yearly ? 730 : 3) ? range : plot.whole;
    plot.draw();
  }
}
addEventListener("scroll", () => plots.forEach((plot) => plot.leave()), { passive: true });

const names = all(".legend [data-name]");
for (const button of names) {
  const name = button.dataset.name, fade = (on) => {
    for (const line of plots.flatMap((plot) => (plot.lines.some((one) => one.name === name) ? plot.lines : [])))
      line.path.classList.toggle("faint", on && line.name !== name && !line.owners.length);
  };
  button.addEventListener("click", () => {
    if (!hidden.delete(name)) hidden.add(name);
    for (const other of names) other.setAttribute("aria-pressed", !hidden.has(other.dataset.name));
    fade(false);
    plots.forEach((plot) => plot.draw());
  });
  button.addEventListener("pointerenter", (event) => fade(event.pointerType === "mouse" && !hidden.has(name)));
  button.addEventListener("pointerleave", () => fade(false));
}
for (const legend of all(".legend:not(.still)")) {
  const own = plots.find((plot) => legend.parentNode.contains(plot.area)), [first, last] = own.whole;
  const buttons = add(legend, "div", "", "zoom");
  for (const years of own.yearly ? [] : [1, 5, 10].filter((count) => last - first > 366 * count))
    add(buttons, "button", `${years}Y`).onclick = () => zoom(() => [Math.round(last - 365.25 * years), last]);
  add(buttons, "button", "All").onclick = () => zoom((plot) => plot.whole);
}

// A click sorts downwards, the next upwards, and the third gives the first order back.
for (const table of all("table:not(.grid)")) {
  const rows = [...table.tBodies[0].rows], headings = all("thead th", table);
  headings.forEach((heading, column) => {
    if (rows.length < 2) return;
    const key = (row) => {
      const text = row.cells[column].textContent, bare = text.replace("−", "-").replace(/[,%]/g, "");
      const value = bare.startsWith("<") ? bare.slice(1) / 2 : +bare.replace("inf", "Infinity");
      return text === "–" || !text ? null : Number.isNaN(value) ? text : value;
    };
    const sort = () => {
      const way = { null: "descending", descending: "ascending" }[heading.getAttribute("aria-sort")];
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      if (way) heading.setAttribute("aria-sort", way);
      table.classList.toggle("sorted", Boolean(way));
      const order = (a, b) => (typeof a === "number" && typeof b === "number" ? Math.sign(a - b) || 0 : `${a}`.localeCompare(`${b}`, "en", { numeric: true }));
      const keyed = rows.map((row) => [key(row), row]);
      if (way) keyed.sort(([a], [b]) => (a === null) - (b === null) || (way === "ascending" ? 1 : -1) * order(a, b));
      table.tBodies[0].append(...keyed.map(([, row]) => row));
    };
    heading.tabIndex = 0;
    heading.addEventListener("click", sort);
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sort());
  });
}

// In a notebook's frame, a plain link would load the notebook itself.
const links = all("nav a").map((link) => [link, document.getElementById(link.getAttribute("href").slice(1))]);
let chosen;
function mark() {
  const passed = links.findLast(([, section]) => section.getBoundingClientRect().top < 90) ?? links[0];
  const atEnd = scrollY + innerHeight > document.documentElement.scrollHeight - 2;
  const current = (atEnd && chosen) || passed[0], menu = current.parentNode;
  if (current.hasAttribute("aria-current")) return;
  links.forEach(([link]) => link.removeAttribute("aria-current"));
  current.setAttribute("aria-current", "true");
  menu.scrollLeft = current.offsetLeft - menu.clientWidth / 3;
}
for (const [link, section] of links)
  link.addEventListener("click", (event) => {
    event.preventDefault();
    chosen = link;
    section.scrollIntoView();
    mark();
  });
addEventListener("scroll", mark, { passive: true });
mark();

let folded = [];
addEventListener("beforeprint", () => (folded = all("details:not([open])")).forEach((one) => (one.open = true)));
addEventListener("afterprint", () => folded.forEach((one) => (one.open = false)));
document.body.classList.add("live");
