"use strict";

// A plain SVG chart with linear axes. Text only ever enters the page through textContent.
class Chart {
  constructor(parent, { title, hint, x, y, height = 190, wide = false, source = null, xTicks = true }) {
    const figure = parent.appendChild(document.createElement("figure"));
    figure.className = wide ? "wide" : "";
    const caption = figure.appendChild(document.createElement("figcaption"));
    caption.textContent = title;
    for (const [text, className] of [[source, `source ${source}`], [hint, "quiet"]]) {
      if (text) caption.append(" ", Object.assign(document.createElement("span"), { textContent: text, className }));
    }
    const width = figure.clientWidth;
    this.box = { left: 52, right: width - 12, top: 16, bottom: height - 20 };
    this.x = Chart.scale(x, this.box.left, this.box.right);
    this.y = Chart.scale(y, this.box.bottom, this.box.top);
    this.svg = figure;
    this.svg = this.add("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
    for (const tick of Chart.ticks(y, height / 45)) {
      this.level(tick, "grid");
      this.text(this.box.left - 5, this.y(tick) + 4, Chart.format(tick), "end");
    }
    for (const tick of xTicks ? Chart.ticks(x, width / 90) : []) {
      this.text(this.x(tick), height - 5, Chart.format(tick), "middle");
    }
  }

  static scale([low, high], from, to) {
    return (value) => from + ((value - low) / (high - low || 1)) * (to - from);
  }

  static ticks([low, high], count) {
    const rough = (high - low || 1) / count;
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    const ticks = [];
    for (let index = Math.ceil(low / step); index * step <= high; index++) ticks.push(index * step + 0); // never -0
    return ticks;
  }

  static format(value) {
    return value.toLocaleString("en", { maximumSignificantDigits: 5, notation: Math.abs(value) >= 1e5 ? "compact" : "standard" });
  }

  // The range of the known values, with a margin.
  static extent(values, leastMargin) {
    const known = values.filter((value) => value !== null);
    if (!known.length) return [0, 1];
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const margin = Math.max((high - low) * 0.08, leastMargin) || 1;
    return [low - margin, high + margin];
  }

  add(tag, attributes, parent = this.svg) {
    const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    return node;
  }

  text(x, y, content, anchor = "start") {
    this.add("text", { x, y, "text-anchor": anchor }).textContent = content;
  }

  level(value, className) {
    this.add("line", { x1: this.box.left, x2: this.box.right, y1: this.y(value), y2: this.y(value), class: className });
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

  dot(x, y, radius, tooltip) {
    const circle = this.add("circle", { cx: this.x(x), cy: this.y(y), r: radius });
    if (tooltip) this.add("title", {}, circle).textContent = tooltip;
  }

  span(start, end, className, height = this.box.bottom - this.box.top) {
    const [x, y] = [this.x(start), this.box.bottom - height];
    this.add("rect", { x, y, width: Math.max(this.x(end) - x, 1), height, class: className });
  }
}
