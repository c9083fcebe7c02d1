// The records that the shaders share with painter.py and render/packed.py, and the buffers that hold them.

const TILE = 16u;  // samples on a side
const MOST_BINS = 16u;  // that one shape is listed in
const WORKGROUP = 256u;
const SUPPORT = 3.0;  // standard deviations
const BLOB = 0u;
const EDGE = 1u;
const RIDGE = 2u;

// The keyframes that shape one sheet now. The count is negative where the sheet cannot be seen.
struct Blend { count: i32, index: array<u32, 16>, weight: array<f32, 16> }

struct Frame {
    lighting: vec4f,  // the background's Y, Cb and Cr, then the gain
    size: vec2f,  // source pixels
    time: f32,
    instant: f32,
    most_area: f32,
    knot_share: f32,
    gate_logit: f32,
    knot: u32,
    knots: u32,  // zero without a field
    count: u32,  // of primitives
    blends: array<Blend>,
}

struct Primitive {
    centre: vec2f,
    across: vec2f,
    along: vec2f,
    colour: array<f32, 3>,
    fade: f32,
    path: array<vec2f, 2>,
    kind: f32,
    sheet: f32,
}

struct Lattice { offset: u32, columns: u32, rows: u32, left: f32, top: f32, density: f32, first: f32, end: f32 }
struct Pyramid { first_tier: u32, depth: u32, first_level: u32, nodes: u32 }
struct Tier { offset: u32, columns: u32, rows: u32, step: f32 }

// A primitive as it appears now, in source pixels. `area` is that of its bounding box within the picture.
struct Shape { colour: vec3f, kind: u32, centre: vec2f, across: vec2f, along: vec2f, area: f32 }

// The luma plane, or both chroma planes. Sample (i, j) lies where source * scale + origin = (i, j).
struct Plane {
    size: vec2u,
    first_channel: u32,
    channels: u32,
    scale: vec2f,
    origin: vec2f,
    blur: vec2f,
    tiles: vec2u,
    pass_count: u32,
    depth: u32,
    bins: u32,  // of all levels
    quanta: f32,  // in one level of the 8-bit scale
    passes: array<vec2f, 2>,  // each one's variance, in units of the blur, and its weight
    picture_tiles: vec2u,  // fewer than `tiles` where a filter halves the samples
    factors: vec2u,
    tap_counts: vec2u,  // zero without a filter
    taps: array<array<f32, 10>, 2>,  // across and down
}

// A shape on a plane. Its support is where u^2 + v^2 < 1, with u = dot(sample - centre, to_u).
struct Footprint { centre: vec2f, to_u: vec2f, to_v: vec2f, colour: vec2f, kind: u32 }

// Tiles from `first` up to `end`, each with x in its low 16 bits and y in its high ones. Zeros where nothing is drawn.
struct Box { first: u32, end: u32 }
struct List { start: u32, end: u32 }  // within `entries`

@group(0) @binding(0) var<storage> frame: Frame;
@group(0) @binding(1) var<storage> primitives: array<Primitive>;
@group(0) @binding(2) var<storage> lives: array<vec2f>;
@group(0) @binding(3) var<storage> lattices: array<Lattice>;
@group(0) @binding(4) var<storage> pyramids: array<Pyramid>;
@group(0) @binding(5) var<storage> tiers: array<Tier>;
@group(0) @binding(6) var<storage> levels: array<i32>;  // x and y, in 16 bits each
@group(0) @binding(7) var<storage> field: array<f32>;  // each primitive's gate logit, then [knot][primitive][5]
@group(0) @binding(8) var<storage, read_write> nodes: array<vec2f>;
@group(0) @binding(9) var<storage, read_write> shapes: array<Shape>;
@group(0) @binding(10) var<storage, read_write> area: f32;
@group(0) @binding(11) var<storage> plane: Plane;
@group(0) @binding(12) var<storage, read_write> footprints: array<Footprint>;
@group(0) @binding(13) var<storage, read_write> boxes: array<Box>;
@group(0) @binding(14) var<storage, read_write> counts: array<atomic<u32>>;  // each bin's shapes, then all bins'
@group(0) @binding(15) var<storage, read_write> lists: array<List>;  // [level][row][column]
@group(0) @binding(16) var<storage, read_write> entries: array<u32>;  // indices of shapes
@group(0) @binding(17) var<storage, read_write> picture: array<u32>;  // [channel][row][column], in whole tiles
@group(0) @binding(18) var<storage, read_write> sums: array<vec2f>;  // [row][column] of both channels, likewise
@group(0) @binding(19) var<storage, read_write> narrowed: array<vec2f>;  // the same, once filtered across
