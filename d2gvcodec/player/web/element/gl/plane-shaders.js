// spec/drawing.md, section 3, in GLSL. decoder/planes.js is the plain twin.

import { SUPPORT } from "../../decoder/shapes.js";
import { SHAPE_COLUMNS } from "./pose-shaders.js";

/** Wide shapes are drawn on a coarse grid, whose sample `c` lies on sample `COARSE_STEP * (c - 1)` of the plane. */
export const COARSE_STEP = 4;

// A device that cannot blend 32-bit floats holds each sum in two 16-bit ones. One takes whole halves of a level, which
// add up exactly. The other takes what is left, and stays small enough to keep its digits.
const SUMS = `
  vec4 store(vec2 sums) {
    if (!SPLIT) return vec4(sums, 0, 0);
    vec2 halves = round(2.0 * sums) / 2.0;
    return vec4(halves, sums - halves).xzyw;
  }

  vec2 load(sampler2D plane, ivec2 at) {
    vec4 texel = texelFetch(plane, at, 0);
    return SPLIT ? texel.xz + texel.yw : texel.xy;
  }
`;

/**
 * Adds each shape to a plane, as the parallelogram around its support. The varyings are the same at all its corners,
 * but not `flat`: WebGL takes that value from the last vertex, which Metal and Direct3D can only emulate, slowly.
 */
export const SHAPE_CORNERS = `
  const float SUPPORT = float(${SUPPORT}), STEP = float(${COARSE_STEP});
  // For each kind, cubic interpolation is off by about ERROR * colour / sigma^4 levels, with sigma in coarse samples.
  const vec3 ERROR = vec3(0.07, 0.16, 0.37), LEAST_FOURTH_POWER = vec3(2, 4, 7);
  const float TOLERANCE = 0.05;

  layout(location = 0) in float corner; // four to a shape
  uniform usampler2D places, forms, colours;
  uniform sampler2D refused;
  uniform int first;
  uniform bool coarse;
  uniform vec2 size, scale, origin, widening;
  uniform mat3x2 channels; // picks the plane's colours, times the pass's weight
  out vec4 place;          // the centre, and the normal
  out vec3 whitening;      // from an offset to one in which the support is the unit disc
  out vec3 profile;
  out vec2 amplitude;

  void main() {
    int shape = first + (int(corner) >> 2);
    ivec2 at = ivec2(shape % ${SHAPE_COLUMNS}, shape / ${SHAPE_COLUMNS});
    gl_Position = vec4(2, 2, 2, 1);
    amplitude = channels * uintBitsToFloat(texelFetch(colours, at, 0).rgb);
    if (amplitude == vec2(0) || texelFetch(refused, ivec2(0), 0).r > 0.0) return;

    vec4 posed = uintBitsToFloat(texelFetch(places, at, 0)), form = uintBitsToFloat(texelFetch(forms, at, 0));
    vec2 middle = posed.xy * scale + origin, a = posed.zw * scale, b = form.xy * scale;
    vec2 variance = a * a + b * b + widening;
    float xy = a.x * a.y + b.x * b.y, area = a.x * b.y - a.y * b.x;
    float determinant = area * area + widening.x * (variance.y - widening.y) + widening.y * variance.x;
    if (!(determinant > 1e-20)) return;
    amplitude *= abs(area) * inversesqrt(determinant);

    vec3 kind = vec3(equal(form.zzz, vec3(0, 1, 2))); // blob, edge, ridge
    float narrowest = determinant / (variance.x + variance.y) / (STEP * STEP);
    float error = dot(kind, ERROR) * max(abs(amplitude.x), abs(amplitude.y));
    if (coarse != (narrowest * narrowest > max(error / TOLERANCE, dot(kind, LEAST_FOURTH_POWER)))) return;

    float unit = coarse ? STEP : 1.0;
    vec2 normal = (area * vec2(b.y, -b.x) + widening.yx * a) / determinant;
    vec2 reach = SUPPORT * sqrt(vec2(determinant / variance.y, variance.y)) / unit;
    float shear = xy / variance.y;
    place = vec4(middle / unit + (coarse ? 1.5 : 0.5), normal * unit);
    profile = mat3(1, 0, 0, 0, 1.45, 0, 1.1 * dot(normal, a), 0, -1.25) * kind;
    whitening = vec3(1.0 / reach, shear);
    vec2 offset = (vec2(int(corner) & 1, (int(corner) >> 1) & 1) * 2.0 - 1.0) * (reach + 0.125); // vertices get snapped
    gl_Position = vec4((place.xy + offset + vec2(shear * offset.y, 0)) / size * 2.0 - 1.0, 0, 1);
  }`;

export const SHAPE_SAMPLES = `${SUMS}
  in vec4 place;
  in vec3 whitening, profile;
  in vec2 amplitude;
  out vec4 sum;

  void main() {
    vec2 offset = gl_FragCoord.xy - place.xy;
    vec2 white = vec2(offset.x - whitening.z * offset.y, offset.y) * whitening.xy;
    float depth = max(1.0 - dot(white, white), 0.0), squared = depth * depth;
    float across = dot(place.zw, offset);
    float bell = squared * (0.35 + 0.65 * squared * squared);
    sum = store(amplitude * bell * (profile.x + across * (profile.y + across * profile.z)));
  }`;

/** From the coarse grid to the plane's, by the cubic through four samples. */
export const ENLARGE = `${SUMS}
  uniform sampler2D plane;
  out vec4 sum;

  vec4 taps(int index) {
    vec4 d = float(index % ${COARSE_STEP}) / float(${COARSE_STEP}) - vec4(-1, 0, 1, 2);
    return d.yxxx * d.zzyy * d.wwwz / vec4(-6, 2, -2, 6);
  }

  void main() {
    ivec2 at = ivec2(gl_FragCoord.xy);
    vec4 across = taps(at.x), down = taps(at.y);
    vec2 sums = vec2(0);
    for (int j = 0; j < 4; j++) {
      for (int i = 0; i < 4; i++) sums += across[i] * down[j] * load(plane, at / ${COARSE_STEP} + ivec2(i, j));
    }
    sum = store(sums);
  }`;

/** One axis of the filter for small pictures. */
export const FILTER = `${SUMS}
  uniform sampler2D plane;
  uniform ivec2 axis;
  uniform int factor, count;
  uniform float taps[10];
  out vec4 sum;

  void main() {
    ivec2 first = ivec2(gl_FragCoord.xy) * (1 + axis * (factor - 1)) - axis * ((count - factor) / 2);
    ivec2 last = textureSize(plane, 0) - 1;
    vec2 sums = vec2(0);
    for (int k = 0; k < count; k++) sums += taps[k] * load(plane, clamp(first + k * axis, ivec2(0), last));
    sum = store(sums);
  }`;

/** Adds a pane's samples, each times the share of it that lies in a box: spec/panes.md, section 3. */
export const JOIN = `${SUMS}
  uniform sampler2D plane;
  uniform vec2 background;
  uniform vec4 box;
  uniform float brightest;
  out vec4 sum;

  void main() {
    vec2 sides = max(min(gl_FragCoord.xy + 0.5, box.zw) - max(gl_FragCoord.xy - 0.5, box.xy), 0.0);
    sum = store(sides.x * sides.y * clamp(load(plane, ivec2(gl_FragCoord.xy)) + background, 0.0, brightest));
  }`;

/** Clamps the sums as samples, enlarges chroma by Catmull-Rom as d2gv-decode does for RGB, and converts. */
export const PICTURE = `${SUMS}
  uniform sampler2D luma, chroma;
  uniform vec3 background, zero;
  uniform vec2 chromaScale, chromaOrigin;
  uniform float unit, peak;
  uniform mat3 toRgb;
  out vec4 pixel;

  // Only R'G'B' is rounded. Rounding here too would add banding, and a whole level wherever a sum is near a tie.
  vec2 toSamples(vec2 values) {
    return clamp(values * unit, 0.0, peak);
  }

  // The weights of four samples from the first on. Those outside the plane have none.
  vec4 taps(float position, float first, float count) {
    vec4 index = first + vec4(0, 1, 2, 3), x = abs(index - position);
    vec4 weights = mix((1.5 * x - 2.5) * x * x + 1.0, ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0, step(1.0, x));
    weights *= step(0.0, index) * step(index, vec4(count - 1.0));
    return weights / dot(weights, vec4(1));
  }

  void main() {
    vec2 point = vec2(gl_FragCoord.x, float(textureSize(luma, 0).y) - gl_FragCoord.y);
    ivec2 count = textureSize(chroma, 0);
    vec2 position = clamp(point * chromaScale + chromaOrigin, vec2(-0.5), vec2(count) - 0.5);
    vec2 first = floor(position) - 1.0;
    vec4 across = taps(position.x, first.x, float(count.x)), down = taps(position.y, first.y, float(count.y));
    vec3 samples = vec3(toSamples(load(luma, ivec2(point)) + background.x).x, 0, 0);
    for (int j = 0; j < 4; j++) {
      for (int i = 0; i < 4; i++) {
        vec2 sums = load(chroma, clamp(ivec2(first) + ivec2(i, j), ivec2(0), count - 1));
        samples.yz += across[i] * down[j] * toSamples(sums + background.yz);
      }
    }
    pixel = vec4(toRgb * (samples - zero), 1);
  }`;
