// spec/drawing.md, section 2, in GLSL. decoder/shapes.js is the plain twin. Floats leave a shader as their bits, since
// not every device can draw on 32-bit floats.

import { STATE } from "../../decoder/field.js";
import { MOST_SHEETS } from "../../decoder/limits.js";
import { REST } from "../../decoder/primitives.js";
import { RAMP_SHARE, SUPPORT } from "../../decoder/shapes.js";
import { RECORD_COLUMNS } from "../records.js";

export const SHAPE_COLUMNS = 1024;
export const NODE_COLUMNS = 1024;
/** The side of the squares of shapes whose areas are added up first. */
export const AREA_BLOCK = 16;

/** An expression for some floats of the record. @param {keyof typeof REST} field @param {number} count */
function rest(field, count = 1) {
  const floats = Array.from({ length: count }, (_, i) => `record[${(REST[field] + i) >> 2}][${(REST[field] + i) & 3}]`);
  return count === 1 ? floats[0] : `vec${count}(${floats})`;
}

/**
 * One of a sheet's finest nodes for each sample: decoder/sheet.js's `nodesAt`. Halving a tier's cells again and again
 * is bilinear interpolation, so each tier is sampled directly.
 */
export const NODES = `
  uniform isampler2D levels;
  uniform int firstRow, columns, rows, tiers, keys;
  uniform vec4 extents[24]; // the widest canvas has fewer tiers
  uniform float strides[24];
  uniform vec2 weights[12]; // a keyframe and its weight; a frame has at most one for each halving of its sheet
  out uvec4 shift;

  vec2 level(int at) {
    return vec2(texelFetch(levels, ivec2(at % ${RECORD_COLUMNS}, at / ${RECORD_COLUMNS}), 0).xy);
  }

  void main() {
    int node = (int(gl_FragCoord.y) - firstRow) * ${NODE_COLUMNS} + int(gl_FragCoord.x);
    vec2 sum = vec2(0);
    for (int t = 0; t < tiers && node < rows * columns; t++) {
      ivec2 size = ivec2(extents[t].xy);
      vec2 place = vec2(node % columns, node / columns) / strides[t], part = fract(place);
      ivec2 low = min(ivec2(place), size - 1), high = min(low + 1, size - 1);
      for (int k = 0; k < keys; k++) {
        int start = int(extents[t].z) + int(weights[k].x) * size.x * size.y;
        int upper = start + low.y * size.x, lower = start + high.y * size.x;
        vec2 above = mix(level(upper + low.x), level(upper + high.x), part.x);
        vec2 below = mix(level(lower + low.x), level(lower + high.x), part.x);
        sum += weights[k].y * extents[t].w * mix(above, below, part.y);
      }
    }
    shift = floatBitsToUint(vec4(sum, 0, 0));
  }`;

/** One shape for each sample. */
export const POSE = `
  const int REST_TEXELS = ${Math.ceil(REST.size / 4)};
  uniform sampler2D records;
  uniform usampler2D nodes;
  uniform int count, recordSize;
  uniform vec4 lattices[${MOST_SHEETS}]; // left, top, spacing, and the first node
  uniform vec4 extents[${MOST_SHEETS}];  // columns, rows, the first frame, and the frame after the last
  uniform float time, gain, leastSigma;
  uniform vec2 picture;
  uniform int knot, gateAt; // places in the solution; gateAt is 0 if there is no field
  uniform float share, logit;
  layout(location = 0) out uvec4 place;  // the centre, and the axis across
  layout(location = 1) out uvec4 form;   // the axis along, the kind, and the area covered
  layout(location = 2) out uvec4 colour;

  int shape;

  vec4 texel(int index) {
    int at = shape * recordSize + index;
    return texelFetch(records, ivec2(at % ${RECORD_COLUMNS}, at / ${RECORD_COLUMNS}), 0);
  }

  float solution(int index) {
    int at = ${REST.size} + index;
    return texel(at >> 2)[at & 3];
  }

  float state(int index) {
    return mix(solution(knot * ${STATE} + index), solution((knot + 1) * ${STATE} + index), share);
  }

  vec2 node(int at) {
    return uintBitsToFloat(texelFetch(nodes, ivec2(at % ${NODE_COLUMNS}, at / ${NODE_COLUMNS}), 0).xy);
  }

  vec2 sampleMesh(vec4 lattice, vec2 size, vec2 point) {
    vec2 within = clamp((point - lattice.xy) / lattice.z, vec2(0), size - 1.0), cell = min(floor(within), size - 2.0);
    vec2 part = within - cell;
    int columns = int(size.x), at = int(lattice.w) + int(cell.y) * columns + int(cell.x);
    return mix(mix(node(at), node(at + 1), part.x), mix(node(at + columns), node(at + columns + 1), part.x), part.y);
  }

  float areaOf(vec2 a, vec2 b) {
    return a.x * b.y - a.y * b.x;
  }

  void main() {
    place = form = colour = uvec4(0);
    shape = int(gl_FragCoord.y) * ${SHAPE_COLUMNS} + int(gl_FragCoord.x);
    if (shape >= count) return;
    vec4 record[REST_TEXELS];
    for (int i = 0; i < REST_TEXELS; i++) record[i] = texel(i);

    vec4 lattice = lattices[int(${rest("sheet")})], extent = extents[int(${rest("sheet")})];
    float birth = ${rest("birth")}, death = ${rest("death")}, instant = time + 0.5;
    vec2 ramps = max(min(2.0 * vec2(birth - extent.z, extent.w - death), ${RAMP_SHARE} * (death - birth)), 1.0);
    vec2 visible = clamp(vec2(instant - birth, death - instant) / ramps + 0.5, 0.0, 1.0);
    float weight = visible.x * visible.y;
    if (weight == 0.0 || ${rest("sigmaMax")} < leastSigma) return;

    vec2 centre = ${rest("centre", 2)}, across = ${rest("across", 2)}, along = ${rest("along", 2)};
    mat4x2 moved = mat4x2(across, -across, along, -along);
    for (int end = 0; end < 4; end++) moved[end] = sampleMesh(lattice, extent.xy, centre + moved[end]);
    float age = (2.0 * instant - birth - death) / (death - birth), areaAtRest = areaOf(across, along);
    float line = sqrt(3.0) * age, curve = sqrt(5.0) * (1.5 * age * age - 0.5);
    centre += moved * vec4(0.25) + line * ${rest("line", 2)} + curve * ${rest("curve", 2)};
    across += (moved[0] - moved[1]) / 2.0;
    along += (moved[2] - moved[3]) / 2.0;
    weight *= gain * clamp(8.0 * areaOf(across, along) / areaAtRest - 1.0, 0.0, 1.0);
    vec3 tint = ${rest("colour", 3)} * (1.0 + ${rest("fade")} * line);
    if (gateAt > 0) {
      centre += vec2(state(0), state(1));
      tint += vec3(state(2), state(3), state(4));
      weight *= 2.0 / (1.0 + exp(min(-solution(gateAt) - logit, 80.0)));
    }

    vec2 reach = float(${SUPPORT}) * sqrt(across * across + along * along);
    vec2 covered = clamp(centre + reach, vec2(0), picture) - clamp(centre - reach, vec2(0), picture);
    place = floatBitsToUint(vec4(centre, across));
    form = floatBitsToUint(vec4(along, ${rest("kind")}, covered.x * covered.y));
    colour = floatBitsToUint(vec4(weight * tint, 0));
  }`;

const AREAS = `
  uniform usampler2D forms;

  float areaWithin(ivec2 start, ivec2 end) {
    end = min(end, textureSize(forms, 0));
    float area = 0.0;
    for (int j = start.y; j < end.y; j++) {
      for (int i = start.x; i < end.x; i++) area += uintBitsToFloat(texelFetch(forms, ivec2(i, j), 0).w);
    }
    return area;
  }
`;

export const ADD_AREAS = `${AREAS}
  out uvec4 total;

  void main() {
    ivec2 start = ivec2(gl_FragCoord.xy) * ${AREA_BLOCK};
    total = uvec4(floatBitsToUint(areaWithin(start, start + ${AREA_BLOCK})));
  }`;

/** Draws its one sample only if the frame is past the limit on drawn area. */
export const CHECK_AREA = `${AREAS}
  uniform float most;
  out vec4 refused;

  void main() {
    if (areaWithin(ivec2(0), textureSize(forms, 0)) <= most) discard;
    refused = vec4(1);
  }`;
