// Three slices through one voxel of a map. The data come from mvconn/_report/viewer.py.
(() => {
  "use strict";
  const WIDTH = 480;
  const VIEWS = [
    { name: "Sagittal", across: 1, up: 2, through: 0 },
    { name: "Coronal", across: 0, up: 2, through: 1 },
    { name: "Axial", across: 0, up: 1, through: 2 },
  ];
  const SIDES = ["LR", "PA", "IS"];

  const element = (tag, properties = {}, ...children) => {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  };
  const short = (value) => String(Number(value.toPrecision(3)));
  const clip = (value, low, high) => Math.min(Math.max(value, low), high);
  const offset = (place, shape) => (place[0] * shape[1] + place[1]) * shape[2] + place[2];

  async function unpacked(text) {
    const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  }

  async function loaded(map) {
    const bytes = await unpacked(map.values), count = bytes.length / 3;
    const bits = Uint32Array.from({ length: count }, (_, i) =>
      (bytes[i] << 8) | (bytes[count + i] << 16) | (bytes[2 * count + i] << 24));
    return {
      ...map,
      values: new Float32Array(bits.buffer),
      significant: map.significant && await unpacked(map.significant),
      colours: Uint8Array.from(map.colours.match(/../g), (pair) => parseInt(pair, 16)),
    };
  }

  // Calls back with each column, each row from the top, and that voxel's offset.
  function eachVoxel(view, shape, slice, visit) {
    const place = [0, 0, 0], rows = shape[view.up];
    place[view.through] = slice;
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < shape[view.across]; column++) {
        place[view.across] = column;
        place[view.up] = rows - 1 - row;
        visit(column, row, offset(place, shape));
      }
    }
  }

  function layer(view, shape, slice, colourOf) {
    const width = shape[view.across], height = shape[view.up], image = new ImageData(width, height);
    eachVoxel(view, shape, slice, (column, row, voxel) => {
      const colour = colourOf(voxel);
      if (colour) image.data.set(colour, 4 * (row * width + column));
    });
    const canvas = element("canvas", { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  class Viewer {
    constructor(data, maps, greys) {
      Object.assign(this, data, { maps, greys });
      this.sizes = [0, 1, 2].map((axis) => Math.hypot(...this.affine.map((row) => row[axis])));
      this.place = this.shape.map((count) => count >> 1);
      const flat = this.shape.indexOf(1);
      this.views = VIEWS.filter((view) => flat < 0 || view.through === flat).map((view) => this.view(view));
      this.readout = element("output");
      this.peaks = element("select", { onchange: () => this.jump() });
      this.overlay = element("input", { type: "checkbox", checked: true, onchange: () => this.draw() });
      this.scale = element("span", { className: "viewer-scale" });
      const choice = element("select", { onchange: () => this.choose(choice.selectedIndex) },
        ...maps.map((map) => new Option(map.title)));
      this.parts = [
        element("div", { className: "viewer-controls" },
          maps.length > 1 ? element("label", {}, "Map ", choice) : "",
          element("label", {}, "Peak ", this.peaks),
          element("label", {}, this.overlay, " Colours"),
          this.scale),
        this.readout,
        element("div", { className: "viewer-views" },
          ...this.views.map((view) => element("div", {}, view.canvas, view.slider))),
      ];
      this.choose(0);
      this.jump();
    }

    view(axes) {
      const { name, across, up, through } = axes, length = (axis) => this.shape[axis] * this.sizes[axis];
      const height = Math.max(Math.round(WIDTH * length(up) / length(across)), 1);
      const canvas = element("canvas", { width: WIDTH, height, tabIndex: 0, role: "application" });
      canvas.ariaLabel = `${name} slice`;
      const slider = element("input", { type: "range", min: 0, max: this.shape[through] - 1 });
      slider.ariaLabel = `${name} slice number`;
      slider.oninput = () => this.move({ [through]: slider.valueAsNumber });
      const point = (event) => {
        const box = canvas.getBoundingClientRect();
        this.move({
          [across]: Math.floor(this.shape[across] * (event.clientX - box.left) / box.width),
          [up]: Math.floor(this.shape[up] * (box.bottom - event.clientY) / box.height),
        });
      };
      // A finger that only scrolls the page must not move the place, so touch waits for the click.
      canvas.onclick = point;
      canvas.onpointermove = (event) => event.pointerType === "mouse" && event.buttons === 1 && point(event);
      const step = (event, axis, by) => {
        event.preventDefault();
        this.move({ [axis]: this.place[axis] + by });
      };
      canvas.addEventListener("wheel", (event) => event.ctrlKey || step(event, through, -Math.sign(event.deltaY)),
        { passive: false });
      const keys = {
        ArrowLeft: [across, -1], ArrowRight: [across, 1], ArrowDown: [up, -1], ArrowUp: [up, 1],
        PageDown: [through, -1], PageUp: [through, 1],
      };
      canvas.onkeydown = (event) => { if (keys[event.key]) step(event, ...keys[event.key]); };
      return { ...axes, canvas, slider };
    }

    millimetres(place) {
      const along = (row) => row[3] + place.reduce((sum, index, axis) => sum + index * row[axis], 0);
      return this.affine.map((row) => Number(along(row).toFixed(1)));
    }

    choose(index) {
      const map = this.map = this.maps[index];
      this.peaks.replaceChildren(...map.peaks.map((peak, rank) =>
        new Option(`${rank + 1}: ${peak.name} (${this.millimetres(peak.voxel).join(", ")})`)));
      const bar = element("canvas", { width: 256, height: 1 });
      bar.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(map.colours), 256), 0, 0);
      this.scale.replaceChildren(short(map.range[0]), bar, short(map.range[1]));
      this.draw();
    }

    jump() {
      this.move({ ...this.map.peaks[Math.max(this.peaks.selectedIndex, 0)]?.voxel });
    }

    move(indices) {
      this.place = this.place.map((old, axis) => clip(indices[axis] ?? old, 0, this.shape[axis] - 1));
      this.draw();
    }

    draw() {
      const voxel = offset(this.place, this.shape), value = this.map.values[voxel];
      const [x, y, z] = this.millimetres(this.place);
      const peak = this.map.peaks.findIndex((own) => offset(own.voxel, this.shape) === voxel);
      this.peaks.selectedIndex = peak;
      this.readout.textContent = `x = ${x}, y = ${y}, z = ${z} mm: `
        + (Number.isNaN(value) ? "no value" : `${this.label} = ${short(value)}`)
        + (this.map.significant?.[voxel] ? `, ${this.verdict}` : "");
      for (const view of this.views) {
        view.slider.value = this.place[view.through];
        view.slider.ariaValueText = `${[x, y, z][view.through]} mm`;
        this.drawSlice(view);
      }
    }

    drawSlice(view) {
      const { width, height } = view.canvas, pen = view.canvas.getContext("2d");
      const slice = this.place[view.through], times = this.times[view.through];
      const fine = this.shape.map((count, axis) => count * this.times[axis]);
      pen.clearRect(0, 0, width, height);
      pen.imageSmoothingEnabled = true;
      pen.drawImage(layer(view, fine, slice * times + (times >> 1), (voxel) => {
        const grey = 38 + 3.4 * this.greys[voxel];
        return this.greys[voxel] && [grey, grey, grey, 255];
      }), 0, 0, width, height);
      const { values, colours, range: [low, high] } = this.map;
      pen.imageSmoothingEnabled = false;
      if (this.overlay.checked) {
        pen.drawImage(layer(view, this.shape, slice, (voxel) => {
          const start = 4 * Math.round(255 * clip((values[voxel] - low) / (high - low), 0, 1));
          return !Number.isNaN(start) && colours.subarray(start, start + 4);
        }), 0, 0, width, height);
      }
      const cell = [width / this.shape[view.across], height / this.shape[view.up]];
      if (this.map.significant) this.drawOutline(view, pen, cell);
      this.drawMarks(view, pen, cell);
    }

    drawOutline(view, pen, [wide, high]) {
      const inside = new Set();
      eachVoxel(view, this.shape, this.place[view.through], (column, row, voxel) => {
        if (this.map.significant[voxel]) inside.add(`${column},${row}`);
      });
      pen.fillStyle = "#000";
      for (const key of inside) {
        const [column, row] = key.split(",").map(Number);
        for (const side of [0, 1]) {
          const next = 2 * side - 1;
          if (!inside.has(`${column + next},${row}`)) pen.fillRect((column + side) * wide - 1, row * high - 1, 2, high + 2);
          if (!inside.has(`${column},${row + next}`)) pen.fillRect(column * wide - 1, (row + side) * high - 1, wide + 2, 2);
        }
      }
    }

    drawMarks(view, pen, [wide, high]) {
      const { width, height } = view.canvas, gap = Math.max(wide, high, 10);
      const x = (this.place[view.across] + 0.5) * wide, y = height - (this.place[view.up] + 0.5) * high;
      pen.fillStyle = "#009e73";
      for (const [from, to] of [[-width, -gap], [gap, width]]) pen.fillRect(x + from, y - 1.5, to - from, 3);
      for (const [from, to] of [[-height, -gap], [gap, height]]) pen.fillRect(x - 1.5, y + from, 3, to - from);
      // Named from the affine, since the slices are the image's own and may be tilted.
      const direction = this.affine.map((row) => row[view.across]), lengths = direction.map(Math.abs);
      const axis = lengths.indexOf(Math.max(...lengths)), sides = [...SIDES[axis]];
      if (direction[axis] < 0) sides.reverse();
      Object.assign(pen, { font: "36px sans-serif", fillStyle: "#222", strokeStyle: "#fff", lineWidth: 5 });
      sides.forEach((side, end) => {
        pen.textAlign = end ? "right" : "left";
        pen.strokeText(side, end ? width - 6 : 6, 30);
        pen.fillText(side, end ? width - 6 : 6, 30);
      });
    }
  }

  async function start(fold) {
    const data = JSON.parse(fold.querySelector(".viewer-data").textContent);
    const anatomy = JSON.parse(document.getElementById(`anatomy-${fold.dataset.anatomy}`).textContent);
    const viewer = new Viewer(data, await Promise.all(data.maps.map(loaded)), await unpacked(anatomy));
    fold.querySelector(".viewer-body").replaceChildren(...viewer.parts);
  }

  // Nothing is unpacked before a viewer is opened, so the page loads as fast as without them.
  for (const fold of "DecompressionStream" in window ? document.querySelectorAll(".viewer") : []) {
    fold.addEventListener("toggle", () => start(fold), { once: true });
  }
})();
