// Shapes to footprints on a plane, and to the boxes of tiles that they touch.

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

@compute @workgroup_size(WORKGROUP)
fn place(@builtin(global_invocation_id) id: vec3u) {
    let index = id.x;
    if index == 0u { atomicStore(&counts[plane.bins], 0u); }
    if index >= frame.count { return; }
    boxes[index] = Box();
    // A frame past the limit is refused by the host. It lists nothing, so it costs nothing to draw.
    if !(area <= frame.most_area) { return; }
    let shape = shapes[index];
    let colour = select(shape.colour.yz, shape.colour.xx, plane.first_channel == 0u) * plane.quanta;
    if all(colour == vec2f()) { return; }

    let centre = shape.centre * plane.scale + plane.origin;
    let own = (shape.across * shape.across + shape.along * shape.along) * plane.scale * plane.scale;
    let reach = SUPPORT * sqrt(own + plane.passes[plane.pass_count - 1u].x * plane.blur);  // the last is the widest
    let low = max(ceil(centre - reach), vec2f());
    let high = min(floor(centre + reach), vec2f(plane.size - 1u));
    if !all(low <= high) { return; }
    for (var nth = 0u; nth < plane.pass_count; nth++) {
        let own_pass = plane.passes[nth];
        footprints[plane.pass_count * index + nth] = footprint_of(shape, own_pass.y * colour, own_pass.x * plane.blur);
    }
    let first = min(vec2u(low) / TILE, plane.tiles - 1u);
    let last = min(vec2u(high) / TILE, plane.tiles - 1u);
    boxes[index] = Box(packed_tile(first), packed_tile(last + 1u));
    let bins = bins_of(boxes[index]);
    for (var nth = 0u; nth < bins.count; nth++) { atomicAdd(&counts[nth_bin(bins, nth)], 1u); }
}
