// Shapes to footprints on a plane, and to the tiles that they touch.
//
// Each column of tiles and each row of tiles has a mask with a bit for each shape, so a tile's shapes are those in
// both of its masks. Unlike lists that threads append to, masks keep the order of the sum the same in every run.
// A mask begins with a summary, which has a bit for each of its words.

fn mask_start(stripe: u32) -> u32 { return stripe * 33u * plane.summary_words; }

fn mark(first: u32, last: u32, shape: u32) {
    let word = shape / 32u;
    for (var stripe = first; stripe <= last; stripe++) {
        if atomicOr(&masks[mask_start(stripe) + plane.summary_words + word], 1u << (shape % 32u)) == 0u {
            atomicOr(&masks[mask_start(stripe) + word / 32u], 1u << (word % 32u));
        }
    }
}

// The shape, widened by the variances `added`.
fn footprint_of(shape: Shape, colour: vec2f, added: vec2f) -> Footprint {
    let a = shape.across * plane.scale;
    let b = shape.along * plane.scale;
    let own = a * a + b * b;
    let spanned = cross_2d(a, b);
    let squared = spanned * spanned + added.x * own.y + added.y * (own.x + added.x);
    if !(squared > 1e-20) { return Footprint(); }
    let root = inverseSqrt(squared);
    let normal = vec2f(spanned * b.y + added.y * a.x, added.x * a.y - spanned * b.x) / squared;
    let sharpness = sqrt(dot(a, normal));
    if !(sharpness > 0.0) { return Footprint(); }
    let flattened = select(1.0, sharpness, shape.kind >= EDGE) * select(1.0, sharpness, shape.kind == RIDGE);
    let scale = 1.0 / (SUPPORT * sharpness);
    return Footprint(
        shape.centre * plane.scale + plane.origin,
        normal * scale,
        vec2f(-a.y, a.x) * root * scale,
        colour * abs(spanned) * root * flattened,
        shape.kind,
    );
}

// The low-pass filter is a difference of two Gaussians: each one's variance, and its weight.
const NARROW = vec2f(0.32, 3.0);
const WIDE = vec2f(0.48, -2.0);

@compute @workgroup_size(WORKGROUP)
fn place(@builtin(global_invocation_id) id: vec3u) {
    let index = id.x;
    // A frame past the limit is refused by the host. It marks nothing, so it costs nothing to draw.
    if index >= frame.count || !(area <= frame.most_area) { return; }
    let shape = shapes[index];
    let colour = select(shape.colour.yz, shape.colour.xx, plane.first_channel == 0u);
    if all(colour == vec2f()) { return; }

    let centre = shape.centre * plane.scale + plane.origin;
    let own = (shape.across * shape.across + shape.along * shape.along) * plane.scale * plane.scale;
    let reach = SUPPORT * sqrt(own + WIDE.x * plane.blur);
    let low = max(ceil(centre - reach), vec2f());
    let high = min(floor(centre + reach), vec2f(plane.size - 1u));
    if !all(low <= high) { return; }
    if plane.passes == 1u {
        footprints[index] = footprint_of(shape, colour, vec2f());
    } else {
        footprints[2u * index] = footprint_of(shape, NARROW.y * colour, NARROW.x * plane.blur);
        footprints[2u * index + 1u] = footprint_of(shape, WIDE.y * colour, WIDE.x * plane.blur);
    }
    let first = min(vec2u(low) / TILE, plane.tiles - 1u);
    let last = min(vec2u(high) / TILE, plane.tiles - 1u);
    mark(first.x, last.x, index);
    mark(plane.tiles.x + first.y, plane.tiles.x + last.y, index);
}
