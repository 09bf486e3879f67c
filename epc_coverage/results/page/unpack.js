// Turns what replay_data.py packed back into typed arrays.

const TYPES = {
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  float32: Float32Array,
};

async function unpack(text) {
  const [type, base64] = text.split(",");
  const deflated = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = TYPES[type].BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let n = 0; n < count; n++) bytes[n * width + plane] = planes[plane * count + n];
  }
  return new TYPES[type](bytes.buffer);
}

async function unpackAll(packed) {
  const arrays = {};
  for (const [name, text] of Object.entries(packed)) arrays[name] = await unpack(text);
  return arrays;
}
