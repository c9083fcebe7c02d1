// spec/drawing.md, section 3, in GLSL. decoder/planes.js is the plain twin.

import { BLOB, EDGE, RIDGE } from "../decoder/quantiser.js";
import { SUPPORT } from "../decoder/shapes.js";

const PRELUDE = `#version 300 es
precision highp float;
precision highp sampler2D;
const float SUPPORT = float(${SUPPORT});
`;

/** Adds each shape to a plane, as the parallelogram around its support. */
export const SHAPES = {
  vertex: `${PRELUDE}
    in vec2 centre, across, along;
    in vec3 colour;
    in float kind;
    uniform vec2 size, scale, origin, widening;
    uniform mat3x2 channels; // picks the plane's colours, times the pass's weight
    flat out vec4 place;     // the centre, and the normal
    flat out vec3 whitening; // from an offset to one in which the support is the unit disc
    flat out vec3 profile;
    flat out vec2 amplitude;

    void main() {
      vec2 middle = centre * scale + origin + 0.5, a = across * scale, b = along * scale;
      vec2 variance = a * a + b * b + widening;
      float xy = a.x * a.y + b.x * b.y, area = a.x * b.y - a.y * b.x;
      float determinant = area * area + widening.x * (variance.y - widening.y) + widening.y * variance.x;
      amplitude = channels * colour * abs(area) * inversesqrt(determinant);
      if (!(determinant > 1e-20) || amplitude == vec2(0)) {
        gl_Position = vec4(2, 2, 2, 1);
        return;
      }
      vec2 normal = (area * vec2(b.y, -b.x) + widening.yx * a) / determinant;
      place = vec4(middle, normal);
      if (kind == float(${BLOB})) profile = vec3(1, 0, 0);
      if (kind == float(${EDGE})) profile = vec3(0, 1.45, 0);
      if (kind == float(${RIDGE})) profile = vec3(1.1 * dot(normal, a), 0, -1.25);

      vec2 reach = SUPPORT * sqrt(vec2(determinant / variance.y, variance.y));
      float shear = xy / variance.y;
      whitening = vec3(1.0 / reach, shear);
      vec2 corner = (vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0) * (reach + 0.125); // vertices get snapped
      gl_Position = vec4((middle + corner + vec2(shear * corner.y, 0)) / size * 2.0 - 1.0, 0, 1);
    }`,
  fragment: `${PRELUDE}
    flat in vec4 place;
    flat in vec3 whitening, profile;
    flat in vec2 amplitude;
    out vec4 sum;

    void main() {
      vec2 offset = gl_FragCoord.xy - place.xy;
      vec2 white = vec2(offset.x - whitening.z * offset.y, offset.y) * whitening.xy;
      float depth = max(1.0 - dot(white, white), 0.0), squared = depth * depth;
      float across = dot(place.zw, offset);
      float bell = squared * (0.35 + 0.65 * squared * squared);
      sum = vec4(amplitude * bell * (profile.x + across * (profile.y + across * profile.z)), 0, 0);
    }`,
};

/** Clamps the sums as samples, enlarges chroma by Catmull-Rom as d2gv-decode does for RGB, and converts. */
export const PICTURE = {
  vertex: `${PRELUDE}
    void main() {
      gl_Position = vec4(vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0, 0, 1);
    }`,
  fragment: `${PRELUDE}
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
      vec3 samples = vec3(toSamples(texelFetch(luma, ivec2(point), 0).rr + background.x).x, 0, 0);
      for (int j = 0; j < 4; j++) {
        for (int i = 0; i < 4; i++) {
          vec2 sums = texelFetch(chroma, clamp(ivec2(first) + ivec2(i, j), ivec2(0), count - 1), 0).rg;
          samples.yz += across[i] * down[j] * toSamples(sums + background.yz);
        }
      }
      pixel = vec4(toRgb * (samples - zero), 1);
    }`,
};
