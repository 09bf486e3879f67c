// Paints the floor on a canvas.

const ROUNDING_S = 0.01;

// As a canvas holds it: red in the lowest byte.
function opaque(css) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(css.slice(at, at + 2), 16));
  return (255 << 24) | (blue << 16) | (green << 8) | red;
}

function shade(scale, share) {
  return scale[Math.round(Math.min(share, 1) * (scale.length - 1))];
}

class Painter {
  constructor(canvas, data, arrays) {
    const [height, width] = data.plan.shape;
    Object.assign(canvas, { width, height });
    [canvas.style.width, canvas.style.height] = data.plan.overhang.map((size) => `${size}%`);
    Object.assign(this, { canvas, deadlines: arrays.deadlines, context: canvas.getContext("2d") });
    this.image = this.context.createImageData(width, height);
    this.colours = Object.fromEntries(
      Object.entries(data.colours).map(([name, scale]) => [name, scale.map(opaque)]),
    );
    // The canvas begins with the top row. Its places hold a pixel of the recording, or -1.
    this.pixelAt = new Int32Array(width * height).fill(-1);
    this.places = new Int32Array(arrays.deadlines.length);
    for (let n = 0, pixel = 0; n < arrays.shown.length; n++) {
      if (!arrays.shown[n]) continue;
      const place = (height - 1 - Math.floor(n / width)) * width + (n % width);
      this.places[pixel] = place;
      this.pixelAt[place] = pixel++;
    }
  }

  paint(layer, field, owners) {
    const { colours, deadlines, places, pixelAt } = this;
    const [border, unowned, overdue] = colours.plain;
    const colourOf = {
      level: (pixel) => shade(colours.level, field.level(pixel)),
      region: (pixel) => colours.region[owners[pixel]],
      deadline: (pixel) => {
        if (deadlines[pixel] === Infinity) return unowned;
        const [age, deadline] = [field.age(pixel), deadlines[pixel]];
        return age > deadline + ROUNDING_S ? overdue : shade(colours.deadline, age / deadline);
      },
    }[layer];
    const canvas = new Int32Array(this.image.data.buffer);
    const differs = (pixel, other) => other >= 0 && owners[other] !== owners[pixel];
    for (let pixel = 0; pixel < places.length; pixel++) {
      const place = places[pixel];
      const below = pixelAt[place + this.image.width];
      const onBorder = differs(pixel, pixelAt[place + 1]) || differs(pixel, below);
      canvas[place] = onBorder ? border : colourOf(pixel);
    }
    this.context.putImageData(this.image, 0, 0);
  }

  // The recording's pixel at a point of the screen, or -1.
  pixelUnder(x, y) {
    const box = this.canvas.getBoundingClientRect();
    const { width, height } = this.image;
    const col = Math.floor(((x - box.left) / box.width) * width);
    const row = Math.floor(((y - box.top) / box.height) * height);
    return col >= 0 && col < width ? (this.pixelAt[row * width + col] ?? -1) : -1;
  }
}
