// Camera frames, in the formats of camera.types.fbs, for a canvas.

export const byteSize = ({format, stride, height}) => stride * (format === 'NV12' ? height * 3 / 2 : height);

export function toImage({format, width, height, stride}, bytes) {
  const image = new ImageData(width, height);
  const out = image.data;
  const [red, blue] = format === 'BGRA' ? [2, 0] : [0, 2];
  const isRgb = format === 'RGBA' || format === 'BGRA';
  const isPlanar = format === 'NV12';
  for (let y = 0, to = 0; y < height; ++y) {
    const row = y * stride;
    for (let x = 0; x < width; ++x, to += 4) {
      out[to + 3] = 255;
      if (isRgb) {
        out[to] = bytes[row + 4 * x + red];
        out[to + 1] = bytes[row + 4 * x + 1];
        out[to + 2] = bytes[row + 4 * x + blue];
        continue;
      }
      // BT.601 with limited range.
      const chroma = isPlanar ? (height + (y >> 1)) * stride + (x & ~1) : row + 2 * (x & ~1) + 1;
      const luma = 1.164 * (bytes[row + (isPlanar ? x : 2 * x)] - 16);
      const u = bytes[chroma] - 128;
      const v = bytes[chroma + (isPlanar ? 1 : 2)] - 128;
      out[to] = luma + 1.596 * v;
      out[to + 1] = luma - 0.392 * u - 0.813 * v;
      out[to + 2] = luma + 2.017 * u;
    }
  }
  return image;
}
