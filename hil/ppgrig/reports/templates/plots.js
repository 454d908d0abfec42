function plotHeartRate(parent, run) {
  const rates = [...run.readings, ...run.reference].map(([, bpm]) => bpm);
  const chart = new Chart(parent, {
    title: "Heart rate (bpm) against time (s)",
    hint: "solid: firmware · dashed: reference · shaded: no reading · strip: not scored",
    x: [0, run.duration_s], y: Chart.extent(rates, 5), height: 240, wide: true,
  });
  let invalidSince = 0;
  for (const [time, bpm] of [...run.readings, [run.duration_s, 0]]) {
    if (bpm === null) {
      invalidSince ??= time;
    } else if (invalidSince !== null) {
      chart.span(invalidSince, time, "invalid");
      invalidSince = null;
    }
  }
  for (const span of [...run.gaps, ...run.off_wrist]) chart.span(span.start_s, span.end_s, "unscored", 8);
  for (const activity of run.activities) {
    const [left, right] = [chart.x(activity.start_s), chart.x(activity.end_s)];
    chart.add("line", { x1: left, x2: left, y1: 2, y2: chart.box.bottom, class: "boundary" });
    chart.text(left + 3, 11, activity.label.slice(0, Math.max(0, (right - left - 4) / 6.2)));
  }
  chart.line(run.readings, "estimate");
  chart.line(run.reference, "reference");
}

function plotTrace(parent, run, title, { low, high }) {
  const chart = new Chart(parent, {
    title, x: [0, run.duration_s], y: Chart.extent([...low, ...high], 1), height: 110, wide: true,
  });
  const edge = (values) => values.map((value, slot) => [((slot + 0.5) / values.length) * run.duration_s, value]);
  chart.line([...edge(high), ...edge(low).reverse()], "band");
}

function plotSpectrogram(parent, run, { start_s, end_s, lowest_bpm, highest_bpm, rows, levels }) {
  const chart = new Chart(parent, {
    title: "PPG spectrogram (bpm)", hint: "darker is stronger · line: firmware",
    x: [0, run.duration_s], y: [lowest_bpm, highest_bpm], height: 220, wide: true,
  });
  const bytes = atob(levels);
  const canvas = Object.assign(document.createElement("canvas"), { width: bytes.length / rows, height: rows });
  const pixels = new ImageData(canvas.width, rows);
  for (let cell = 0; cell < bytes.length; cell++) {
    const grey = 255 - 0.85 * bytes.charCodeAt(cell);
    pixels.data.set([grey, grey, grey, 255], 4 * ((rows - 1 - (cell % rows)) * canvas.width + Math.floor(cell / rows)));
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  chart.add("image", {
    href: canvas.toDataURL(), preserveAspectRatio: "none", x: chart.x(start_s), y: chart.box.top,
    width: chart.x(end_s) - chart.x(start_s), height: chart.box.bottom - chart.box.top,
  });
  for (const className of ["halo", "overlay"]) chart.line(run.readings, className);
}

function plotAgreement(parent, { points, bias, spread }) {
  const chart = new Chart(parent, {
    title: "Bland-Altman (bpm)",
    hint: `error against mean · bias ${bias.toFixed(1)}, 95 % within ±${spread.toFixed(1)}`,
    x: Chart.extent(points.map(([mean]) => mean), 2),
    y: Chart.extent([bias - spread, bias + spread, ...points.map(([, error]) => error)], 1),
  });
  chart.level(bias, "");
  for (const limit of [bias - spread, bias + spread]) chart.level(limit, "reference");
  for (const [mean, error] of points) chart.dot(mean, error, 2.2);
}

function plotCurrent(parent, run) {
  const chart = new Chart(parent, {
    title: "Current (mA) against time (s)", hint: "solid: mean · dashed: peak", source: run.current_source,
    x: [0, run.current.at(-1)[0]], y: [0, Chart.extent(run.current.map(([, , peak]) => peak), 0)[1]],
  });
  chart.line(run.current.map(([time, , peak]) => [time, peak]), "reference");
  chart.line(run.current, "estimate");
}

function plotTrend(parent, { figure, source, points }) {
  const values = points.map(([, , value]) => value);
  const chart = new Chart(parent, {
    title: `Trend of ${figure}`, source, height: 130, xTicks: false,
    x: [0, points.length - 1], y: Chart.extent(values, 0.02 * Math.max(...values)),
  });
  chart.line([...values.entries()], "estimate");
  points.forEach(([build, day, value], index) => {
    if (value !== null) chart.dot(index, value, 4, `${build}, ${day}: ${Chart.format(value)}`);
  });
  chart.text(chart.box.left, chart.box.bottom + 15, points[0][0]);
  chart.text(chart.box.right, chart.box.bottom + 15, points.at(-1)[0], "end");
}

function plotRun(parent, run) {
  if (run.duration_s) plotHeartRate(parent, run);
  if (run.preview) {
    if (run.preview.spectrogram) plotSpectrogram(parent, run, run.preview.spectrogram);
    plotTrace(parent, run, "PPG (counts)", run.preview.ppg_counts);
    plotTrace(parent, run, "Acceleration (mg)", run.preview.motion_mg);
  }
  if (run.agreement) plotAgreement(parent, run.agreement);
  if (run.current.length) plotCurrent(parent, run);
  for (const trend of run.trends) plotTrend(parent, trend);
}
