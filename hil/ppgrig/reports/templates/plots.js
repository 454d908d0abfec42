const OTHER_STYLES = 6;

// What a line last said, as a watch would show it.
function valueAt({ t_s, values }, time) {
  return values[latestIndex(t_s, time)] ?? null;
}

function heartRateCurves(run) {
  const isSame = run.baseline === "same";
  const curves = [
    { name: run.firmware, line: run.readings, style: "estimate" },
    { name: isSame ? "baseline (the same)" : "baseline", line: isSame ? run.readings : run.baseline, style: "baseline" },
    { name: "reference", line: run.reference.values.some((bpm) => bpm !== null) && run.reference, style: "reference" },
    ...run.others.map((other, index) => ({ ...other, style: `other other-${index % OTHER_STYLES}` })),
  ];
  return curves.filter((curve) => curve.line);
}

function shadeWithoutReading(chart, run) {
  let since = 0;
  for (const [index, bpm] of [...run.readings.values, 0].entries()) {
    const time = run.readings.t_s[index] ?? run.duration_s;
    if (bpm === null) {
      since ??= time;
    } else if (since !== null) {
      if (time > since) chart.span(since, time, "invalid");
      since = null;
    }
  }
}

function markSpans(chart, run) {
  for (const span of [...run.gaps, ...run.off_wrist]) chart.span(span.start_s, span.end_s, "unscored", 8);
  for (const [start, end] of run.departures) chart.span(start, end, "departure");
  for (const { start_s, end_s, label } of run.activities) {
    const [left, right] = [Math.max(chart.x(start_s), chart.box.left), Math.min(chart.x(end_s), chart.box.right)];
    if (left >= right) continue;
    chart.upright(start_s, "boundary");
    chart.text(left + 3, 11, label.slice(0, Math.max(0, (right - left - 4) / 6.2)));
  }
  if (run.crash_s !== null) chart.upright(run.crash_s, "crash");
}

function plotHeartRate(timeline, run) {
  const curves = heartRateCurves(run);
  const shown = () => curves.filter((curve) => curve.box.checked);
  const hints = [
    "grey: no reading",
    run.gaps.length + run.off_wrist.length && "strip: not scored",
    run.departures.length && "red: where it went wrong",
    run.crash_s !== null && "red line: the crash or hang",
    curves.some(({ line }) => line.thinned) && "thinned to its highs, lows and gaps",
  ];
  const chart = timeline.addChart({
    title: "Heart rate (bpm) against time (s)", hint: hints.filter(Boolean).join(" · "), height: 240,
    range: () => timeline.extent(shown().map(({ line }) => line), 5),
    draw() {
      shadeWithoutReading(chart, run);
      markSpans(chart, run);
      const layer = ({ style }) => ["baseline", "estimate", "reference"].indexOf(style);
      for (const { line, style } of shown().sort((a, b) => layer(a) - layer(b))) chart.line(timeline.visible(line), style);
    },
    read(time) {
      for (const { line, value } of curves) value.textContent = time === null ? "" : (valueAt(line, time)?.toFixed(1) ?? "none");
    },
  });
  chart.readout.className = "legend";
  for (const curve of curves) {
    const label = element(chart.readout, "label");
    curve.box = element(label, "input", { type: "checkbox", checked: true, onchange: () => chart.redraw() });
    chart.add("path", { d: "M2 5.5h20", class: curve.style }, chart.add("svg", { class: "key" }, label));
    element(label, "span", { textContent: curve.name });
    curve.value = element(label, "b");
  }
}

function plotTrace(timeline, run, title, { low, high }) {
  const t_s = low.map((_, slot) => ((slot + 0.5) / low.length) * run.duration_s);
  const [lows, highs] = [low, high].map((values) => ({ t_s, values }));
  timeline.addChart({
    title, hint: `lowest to highest in each ${format(run.duration_s / low.length)} s`, height: 110,
    range: () => timeline.extent([lows, highs], 1),
    draw: (chart) => chart.line([...timeline.visible(highs), ...timeline.visible(lows).reverse()], "band"),
    read(time, readout) {
      const slot = Math.min(Math.floor((time / run.duration_s) * low.length), low.length - 1);
      readout.textContent = time === null ? "" : `${format(low[slot])} to ${format(high[slot])}`;
    },
  });
}

function plotSpectrogram(timeline, run, { start_s, end_s, lowest_bpm, highest_bpm, rows, levels }) {
  const cells = [...atob(levels)].flatMap((pair) => [pair.charCodeAt(0) >> 4, pair.charCodeAt(0) & 15]);
  const columns = Math.floor(cells.length / rows);
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  const pixels = new ImageData(columns, rows);
  for (let cell = 0; cell < columns * rows; cell++) {
    pixels.data[4 * ((rows - 1 - (cell % rows)) * columns + Math.floor(cell / rows)) + 3] = 14.5 * cells[cell];
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  const href = canvas.toDataURL();
  // The ends of both axes are the middles of cells.
  const [step_s, step_bpm] = [(end_s - start_s) / (columns - 1) || 2, (highest_bpm - lowest_bpm) / (rows - 1)];
  timeline.addChart({
    title: "PPG spectrogram (bpm)", hint: "line: firmware", height: 200,
    range: () => [lowest_bpm - step_bpm / 2, highest_bpm + step_bpm / 2],
    draw(chart) {
      const x = chart.x(start_s - step_s / 2);
      const [width, height] = [chart.x(end_s + step_s / 2) - x, chart.box.bottom - chart.box.top];
      chart.add("image", { href, preserveAspectRatio: "none", x, y: chart.box.top, width, height });
      for (const className of ["halo", "overlay"]) chart.line(timeline.visible(run.readings), className);
    },
    read(time, readout) {
      const column = time === null ? -1 : Math.round((time - start_s) / step_s);
      const strongest = column < 0 || column >= columns ? -1 : cells.slice(column * rows, (column + 1) * rows).indexOf(15);
      readout.textContent = strongest < 0 ? "" : `strongest at ${format(lowest_bpm + strongest * step_bpm)}`;
    },
  });
}

function plotCurrent(timeline, { mean_ma, peak_ma, current_source }) {
  const last_s = mean_ma.t_s.at(-1);
  const chart = timeline.addChart({
    title: "Current (mA)", source: current_source, height: 130,
    hint: `solid: mean · dashed: peak · from a pass of its own over the first ${format(last_s, 0)} s `,
    range: () => [0, timeline.extent([peak_ma], 0)[1]],
    draw() {
      chart.line(timeline.visible(peak_ma), "reference");
      chart.line(timeline.visible(mean_ma), "estimate");
    },
    read(time, readout) {
      // Each point sums up the stretch that ends at it.
      const [mean, peak] = [mean_ma, peak_ma].map(({ t_s, values }) => (time === null ? null : values[latestIndex(t_s, time) + 1] ?? null));
      readout.textContent = mean === null || peak === null ? "" : `mean ${format(mean, 3)}, peak ${format(peak, 3)}`;
    },
  });
  if (last_s < timeline.duration_s / 2) {
    element(chart.figure.firstChild, "button", { textContent: "Show", onclick: () => timeline.zoom(0, last_s) });
  }
}

function plotAgreement(parent, { points, bias, spread }) {
  new Chart(parent, {
    title: "Bland-Altman (bpm)", height: 150,
    hint: `error against mean · bias ${signed(Math.round(10 * bias) / 10)}, 95 % within ±${spread.toFixed(1)}`,
    draw(chart) {
      const errors = [bias - spread, bias + spread, ...points.map(([, error]) => error)];
      chart.axes(Chart.extent(points.map(([mean]) => mean), 2), Chart.extent(errors, 1));
      chart.level(bias, "");
      for (const limit of [bias - spread, bias + spread]) chart.level(limit, "reference");
      for (const [mean, error] of points) chart.dot(mean, error, 2.2);
    },
  }).describeOnHover(points.map(([mean, error]) => [mean, error, `error ${error} at ${mean}`]));
}

function plotTrend(parent, { figure, source, points }) {
  const values = points.map(([, , value]) => value);
  const say = (value) => (value === null ? "none" : format(value, Math.abs(value) < 0.1 ? 4 : Math.abs(value) < 1000 ? 2 : 0));
  new Chart(parent, {
    title: `Trend of ${figure}`, source, height: 150, hint: `${points.length} runs`,
    draw(chart) {
      chart.axes([-0.2, points.length - 0.8], Chart.extent(values, 0.02 * Math.max(...values)), false);
      chart.line([...values.entries()], "estimate");
      values.forEach((value, index) => (value === null ? chart.upright(index, "boundary") : chart.dot(index, value, 4)));
      chart.text(chart.box.left, chart.box.bottom + 15, points[0][1]);
      chart.text(chart.box.right, chart.box.bottom + 15, points.at(-1)[1], "end");
    },
  }).describeOnHover(points.map(([build, day, value], index) => [index, value, `${say(value)}: ${build}, ${day}`]));
}

function plotRun(details, run) {
  const parent = details.querySelector(".plots");
  const timeline = run.duration_s ? new Timeline(details.querySelector(".timeline"), run.duration_s, run.debug) : null;
  if (timeline) {
    plotHeartRate(timeline, run);
    if (run.preview) {
      if (run.preview.spectrogram) plotSpectrogram(timeline, run, run.preview.spectrogram);
      plotTrace(timeline, run, "PPG (counts)", run.preview.ppg_counts);
      plotTrace(timeline, run, "Acceleration (mg)", run.preview.motion_mg);
    }
    if (run.mean_ma.t_s.length) plotCurrent(timeline, run);
  }
  if (run.agreement) plotAgreement(parent, run.agreement);
  for (const trend of run.trends) plotTrend(parent, trend);
  return timeline;
}
