"use strict";

// Text only ever enters the page through textContent.
function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const format = (value, digits = 2) => value.toLocaleString("en", { maximumFractionDigits: digits });
const signed = (value) => value.toLocaleString("en", { signDisplay: "exceptZero", maximumFractionDigits: 2 });

// A plain SVG chart with linear axes. `draw` calls `axes`, then adds what the chart shows.
class Chart {
  static count = 0;

  constructor(parent, { title, hint, draw, height, source = null }) {
    Object.assign(this, { draw, height });
    this.figure = element(parent, "figure");
    const caption = element(this.figure, "figcaption", { textContent: `${title} ` });
    if (source) caption.append(element(caption, "span", { textContent: source, className: `source ${source}` }), " ");
    if (hint) element(caption, "span", { textContent: hint, className: "quiet" });
    this.readout = element(this.figure, "div", { className: "readout" });
    this.svg = this.add("svg", { height, role: "img", "aria-label": title }, this.figure);
    this.clipId = `clip-${Chart.count++}`;
    new ResizeObserver(() => this.width !== this.svg.clientWidth && this.redraw()).observe(this.figure);
  }

  static scale([low, high], [from, to]) {
    return (value) => from + ((value - low) / (high - low || 1)) * (to - from);
  }

  // Round values with their labels.
  static ticks([low, high], count) {
    const rough = (high - low || 1) / count;
    const exponent = Math.floor(Math.log10(rough));
    const step = 10 ** exponent * [1, 2, 5, 10].find((factor) => factor * 10 ** exponent >= rough);
    const style = Math.abs(high) >= 1e5 && step >= 1000
      ? { notation: "compact", maximumSignificantDigits: 5 }
      : { maximumFractionDigits: Math.min(Math.max(0, -exponent), 20) };
    const ticks = [];
    for (let index = Math.ceil(low / step); index * step <= high && ticks.length <= count + 1; index++) {
      const tick = index * step + 0; // never -0
      ticks.push([tick, tick.toLocaleString("en", style)]);
    }
    return ticks;
  }

  // The range of the known values, with a margin.
  static extent(values, leastMargin) {
    const known = values.filter((value) => value !== null);
    if (!known.length) return [0, 1];
    const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b)));
    const margin = Math.max((high - low) * 0.08, leastMargin) || 1;
    return [low - margin, high + margin];
  }

  redraw() {
    this.width = this.svg.clientWidth;
    this.svg.replaceChildren();
    if (!this.width) return; // its run is closed
    this.box = { left: 56, right: this.width - 12, top: 16, bottom: this.height - 20 };
    this.draw(this);
  }

  axes(x, y, xTicks = true) {
    const { left, right, top, bottom } = this.box;
    this.x = Chart.scale(x, [left, right]);
    this.y = Chart.scale(y, [bottom, top]);
    this.layer = this.svg;
    for (const [tick, label] of Chart.ticks(y, this.height / 36)) {
      this.level(tick, "grid");
      this.text(left - 5, this.y(tick) + 4, label, "end");
    }
    for (const [tick, label] of xTicks ? Chart.ticks(x, this.width / 80) : []) this.text(this.x(tick), bottom + 15, label, "middle");
    const clip = this.add("clipPath", { id: this.clipId });
    this.add("rect", { x: left, y: 0, width: Math.max(right - left, 0), height: bottom }, clip);
    this.layer = this.add("g", { "clip-path": `url(#${this.clipId})` });
  }

  add(tag, attributes, parent = this.layer) {
    const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  }

  text(x, y, content, anchor = "start") {
    this.add("text", { x, y, "text-anchor": anchor }, this.svg).textContent = content;
  }

  level(value, className) {
    this.add("line", { x1: this.box.left, x2: this.box.right, y1: this.y(value), y2: this.y(value), class: className });
  }

  upright(value, className) {
    return this.add("line", { x1: this.x(value), x2: this.x(value), y1: 2, y2: this.box.bottom, class: className });
  }

  // A null value lifts the pen.
  line(points, className) {
    const steps = points.map(([x, y], index) => {
      if (y === null) return "";
      const at = `${this.x(x).toFixed(1)} ${this.y(y).toFixed(1)}`;
      return index && points[index - 1][1] !== null ? `L${at}` : `M${at}h0`;
    });
    this.add("path", { d: steps.join(""), class: className });
  }

  dot(x, y, radius) {
    this.add("circle", { cx: this.x(x), cy: this.y(y), r: radius }, this.svg);
  }

  span(start, end, className, height = this.box.bottom - this.box.top) {
    const [x, y] = [this.x(start), this.box.bottom - height];
    return this.add("rect", { x, y, width: Math.max(this.x(end) - x, 1), height, class: className });
  }

  // Where a pointer is, in the chart's pixels.
  position({ clientX, clientY }) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  // Shows the words of the dot that is nearest to the pointer. Each dot is [x, y, words].
  describeOnHover(dots) {
    this.svg.onpointermove = this.svg.onpointerdown = (event) => {
      const [x, y] = this.position(event);
      const distance = (dot) => Math.hypot(this.x(dot[0]) - x, dot[1] === null ? 0 : this.y(dot[1]) - y);
      this.readout.textContent = dots.reduce((a, b) => (distance(b) < distance(a) ? b : a))[2];
    };
  }
}
