// The one zoom and the one cursor that all of a run's plots against time share.
class Timeline {
  static NARROWEST_S = 2;
  static LEAST_DRAG_PX = 5;

  constructor(parent, duration_s, debugCommand) {
    Object.assign(this, { parent, duration_s, debugCommand, view: [0, duration_s], charts: [], pinned_s: null });
    const bar = element(parent, "div", { className: "toolbar" });
    for (const [textContent, ariaLabel, onclick] of [
      ["+", "Zoom in", () => this.zoomBy(0.5)],
      ["−", "Zoom out", () => this.zoomBy(2)],
      ["◂", "Earlier", () => this.panBy(-0.5)],
      ["▸", "Later", () => this.panBy(0.5)],
      ["All", "Show the whole run", () => this.zoom(0, duration_s)],
    ]) element(bar, "button", { textContent, ariaLabel, title: ariaLabel, onclick });
    this.clock = element(bar, "b", { className: "clock" });
    const click = debugCommand ? "Click for the command that stops there in gdb." : "Click to pin the cursor.";
    element(bar, "span", { className: "quiet hint", textContent: `Drag to zoom, double-click to go back. ${click}` });
    this.command = element(bar, "p", { className: "command", hidden: true });
    element(this.command, "code");
    element(this.command, "button", { className: "copy", textContent: "Copy" });
  }

  // `range` gives the y axis for the view. `read` writes the values at a time, or at null, into the readout.
  addChart({ range, draw, read, ...options }) {
    const chart = new Chart(this.parent, {
      ...options,
      draw: () => {
        chart.axes(this.view, range());
        draw(chart);
        chart.selection = chart.add("rect", { class: "selection", y: 0, height: chart.box.bottom, width: 0 });
        chart.cursor = chart.upright(0, "cursor");
        this.point(this.pinned_s);
      },
    });
    chart.read = read;
    this.charts.push(chart);
    this.listen(chart);
    return chart;
  }

  listen(chart) {
    const { svg } = chart;
    const timeAt = (event) => {
      const time = Chart.scale([chart.box.left, chart.box.right], this.view)(chart.position(event)[0]);
      return Math.min(Math.max(time, this.view[0]), this.view[1]);
    };
    const isDrag = (event) => Math.abs(event.clientX - pressed.clientX) >= Timeline.LEAST_DRAG_PX;
    const dragged = (event) => [timeAt(pressed), timeAt(event)].sort((a, b) => a - b);
    let pressed = null;
    const release = () => {
      pressed = null;
      this.select(0, 0);
      this.point(this.pinned_s);
    };
    svg.tabIndex = 0;
    svg.classList.add("timed");
    svg.onpointerdown = (event) => {
      if (event.button) return;
      pressed = event;
      svg.setPointerCapture(event.pointerId);
    };
    svg.onpointermove = (event) => {
      this.point(timeAt(event));
      if (pressed && isDrag(event)) this.select(...dragged(event));
    };
    svg.onpointerup = (event) => {
      if (pressed) isDrag(event) ? this.zoom(...dragged(event)) : this.pin(timeAt(event));
      release();
    };
    svg.onpointercancel = svg.onpointerleave = release;
    svg.ondblclick = () => this.reset();
    svg.onkeydown = (event) => this.onKey(event);
  }

  onKey(event) {
    const [start, end] = this.view;
    const step = (sign) => {
      const time = (this.pinned_s ?? (start + end) / 2) + sign * Math.max((end - start) / 100, 0.1);
      if (time < start || time > end) this.panBy(sign / 2);
      this.pin(time);
    };
    const action = {
      ArrowLeft: () => step(-1),
      ArrowRight: () => step(1),
      "+": () => this.zoomBy(0.5),
      "-": () => this.zoomBy(2),
      Escape: () => this.reset(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  reset() {
    this.pin(null);
    this.zoom(0, this.duration_s);
  }

  zoom(start, end) {
    const length = Math.min(Math.max(end - start, Timeline.NARROWEST_S), this.duration_s);
    const from = Math.min(Math.max((start + end - length) / 2, 0), this.duration_s - length);
    this.view = [from, from + length];
    for (const chart of this.charts) chart.redraw();
  }

  zoomBy(factor) {
    const [start, end] = this.view;
    const middle = this.pinned_s !== null && this.pinned_s >= start && this.pinned_s <= end ? this.pinned_s : (start + end) / 2;
    this.zoom(middle - (factor * (end - start)) / 2, middle + (factor * (end - start)) / 2);
  }

  panBy(share) {
    this.zoom(...this.view.map((edge) => edge + share * (this.view[1] - this.view[0])));
  }

  // A span, with some of what came before and after it.
  show(start, end) {
    const margin = Math.max((end - start) / 2, 5);
    this.zoom(start - margin, end + margin);
    this.charts[0].figure.scrollIntoView({ block: "nearest" });
  }

  pin(time) {
    this.pinned_s = time === null ? null : Math.min(Math.max(Math.round(10 * time) / 10, 0), this.duration_s);
    this.command.hidden = time === null || !this.debugCommand;
    this.command.firstChild.textContent = `${this.debugCommand} --at ${this.pinned_s}`;
    this.point(this.pinned_s);
  }

  point(time) {
    this.clock.textContent = time === null ? `${format(this.view[0], 1)} to ${format(this.view[1], 1)} s` : `at ${time.toFixed(1)} s`;
    for (const chart of this.charts.filter((each) => each.cursor)) {
      for (const end of ["x1", "x2"]) chart.cursor.setAttribute(end, time === null ? -1 : chart.x(time));
      chart.read(time, chart.readout);
    }
  }

  select(start, end) {
    for (const chart of this.charts.filter((each) => each.selection)) {
      chart.selection.setAttribute("x", chart.x(start));
      chart.selection.setAttribute("width", chart.x(end) - chart.x(start));
    }
  }

  // A line's points in the view, and one more on each side so that it reaches the edges.
  visible({ t_s, values }) {
    const first = Math.max(latestIndex(t_s, this.view[0]), 0);
    return t_s.slice(first, latestIndex(t_s, this.view[1]) + 2).map((time, index) => [time, values[first + index]]);
  }

  extent(lines, leastMargin) {
    return Chart.extent(lines.flatMap((line) => this.visible(line).map(([, value]) => value)), leastMargin);
  }
}

// The last of the sorted times that is not after this one, or -1.
function latestIndex(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}
