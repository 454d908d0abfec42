// Cycles by call path, with callers above their callees. In the difference, a box is as wide as what changed
// in it and under it, so that a path that has gone shows as well as one that has grown.
class FlameGraph {
  static ROW_PX = 22;
  static LEAST_NAMED_PX = 30;
  static LEAST_SHARE = 0.001;
  static VIEWS = {
    now: { label: "This build", own: (box) => box.own },
    before: { label: "Baseline", own: (box) => box.ownBefore },
    change: { label: "Difference", own: (box) => Math.abs(box.own - box.ownBefore) },
  };

  constructor(figure, { roots, names, places, has_baseline }, opensOnChange) {
    const sum = (boxes, key) => boxes.reduce((total, box) => total + box[key], 0);
    const unpack = (caller, [name, own, ownBefore, calls, callsBefore, packed]) => {
      const box = { caller, name: names[name], place: places[name], own, ownBefore, calls, callsBefore };
      box.callees = packed.map((callee) => unpack(box, callee));
      return Object.assign(box, { total: own + sum(box.callees, "total"), totalBefore: ownBefore + sum(box.callees, "totalBefore") });
    };
    this.hasBaseline = has_baseline;
    this.roots = roots.map((root) => unpack(null, root));
    const bar = element(figure, "div", { className: "controls" });
    this.rootChoice = element(bar, "select", { ariaLabel: "Part of the firmware", onchange: () => this.draw(this.root) });
    for (const root of this.roots) element(this.rootChoice, "option", { textContent: root.name });
    const views = element(bar, "span", { className: "views", hidden: !has_baseline });
    this.buttons = Object.entries(FlameGraph.VIEWS).map(([value, { label }]) =>
      element(views, "button", { value, textContent: label, onclick: () => this.showView(value) }));
    this.hint = element(bar, "span", { className: "quiet" });
    this.boxes = element(figure, "div", { className: "boxes" });
    this.readout = element(figure, "div", { className: "legend" });
    if (has_baseline && opensOnChange) {
      const growths = this.roots.map((root) => root.total - root.totalBefore);
      this.rootChoice.selectedIndex = growths.indexOf(Math.max(...growths));
    }
    this.showView(has_baseline && opensOnChange && this.root.total !== this.root.totalBefore ? "change" : "now");
  }

  get root() {
    return this.roots[this.rootChoice.selectedIndex];
  }

  showView(view) {
    this.view = view;
    for (const button of this.buttons) button.ariaPressed = button.value === view;
    const colours = this.hasBaseline ? " · red: its own cycles grew · blue: they fell" : "";
    this.hint.textContent = `width: ${view === "change" ? "cycles that changed" : "cycles"}${colours} · click a box to widen it`;
    this.draw(this.root);
  }

  weigh(box) {
    box.weight = box.callees.reduce((total, callee) => total + this.weigh(callee), FlameGraph.VIEWS[this.view].own(box));
    return box.weight;
  }

  largestChange(box) {
    return Math.max(Math.abs(box.own - box.ownBefore), ...box.callees.map((callee) => this.largestChange(callee)));
  }

  draw(widest) {
    this.weigh(this.root);
    // A change of under 2 % of the whole stays pale, even if it is the largest.
    this.fullColour = Math.max(this.largestChange(this.root), 0.02 * this.root.total, 1);
    this.width_px = this.boxes.clientWidth;
    this.boxes.replaceChildren();
    const callers = [];
    for (let box = widest.caller; box; box = box.caller) callers.unshift(box);
    callers.forEach((box, row) => this.addBox(box, row, 0, 1).classList.add("caller"));
    const rows = this.addTree(widest, callers.length, 0, widest.weight);
    this.boxes.style.height = `${rows * FlameGraph.ROW_PX}px`;
    this.readout.textContent = this.view === "change" && !widest.weight ? "No call path has changed." : this.describe(widest);
  }

  // Returns the number of the row under its lowest box.
  addTree(box, row, left, whole) {
    this.addBox(box, row, left, whole ? box.weight / whole : 1);
    let rows = row + 1;
    for (const callee of box.callees.filter((each) => each.weight > FlameGraph.LEAST_SHARE * whole)) {
      rows = Math.max(rows, this.addTree(callee, row + 1, left, whole));
      left += callee.weight / whole;
    }
    return rows;
  }

  addBox(box, row, left, width) {
    const change = this.hasBaseline ? box.own - box.ownBefore : 0;
    const words = this.describe(box);
    const button = element(this.boxes, "button", {
      textContent: this.view === "change" ? `${box.name} ${signed(box.total - box.totalBefore)}` : box.name,
      className: change > 0 ? "grew" : change < 0 ? "fell" : "",
      title: words,
      onclick: () => {
        this.draw(box);
        this.boxes.children[row].focus({ preventScroll: true });
      },
    });
    button.classList.toggle("narrow", width * this.width_px < FlameGraph.LEAST_NAMED_PX);
    button.onpointerenter = button.onfocus = () => (this.readout.textContent = words);
    button.style.cssText = `top: ${row * FlameGraph.ROW_PX}px; left: ${100 * left}%; width: ${100 * width}%;
      --strength: ${Math.round(65 * Math.sqrt(Math.abs(change) / this.fullColour))}%`;
    return button;
  }

  describe(box) {
    const amount = (now, before) => (this.hasBaseline && now !== before ? `${format(now)} (baseline ${format(before)}, ${signed(now - before)})` : format(now));
    const parts = [`${amount(box.total, box.totalBefore)} cycles a second, ${format((100 * box.total) / (this.root.total || 1), 1)} %`];
    if (box.callees.length && box.caller) parts.push(`its own ${amount(box.own, box.ownBefore)}`);
    if (box.calls !== null) parts.push(`calls a second ${amount(box.calls, box.callsBefore ?? box.calls)}`);
    return `${box.name}${box.place ? ` (${box.place})` : ""}: ${parts.join("; ")}`;
  }
}
