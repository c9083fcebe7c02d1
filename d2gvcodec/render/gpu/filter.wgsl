// The separable filter that keeps small pictures sharp: across, then down and rounded. Samples at the ends repeat.

fn tapped(axis: u32, place: u32, tap: u32) -> u32 {
    let factor = plane.factors[axis];
    let before = (plane.tap_counts[axis] - factor) / 2u;
    return min(max(factor * place + tap, before) - before, plane.size[axis] - 1u);
}

@compute @workgroup_size(TILE, TILE)
fn filter_across(@builtin(global_invocation_id) id: vec3u) {
    var sum = vec2f();
    for (var tap = 0u; tap < plane.tap_counts.x; tap++) {
        sum += plane.taps[0][tap] * sums[id.y * plane.tiles.x * TILE + tapped(0u, id.x, tap)];
    }
    narrowed[id.y * plane.picture_tiles.x * TILE + id.x] = sum;
}

@compute @workgroup_size(4, 16)
fn filter_down(@builtin(global_invocation_id) id: vec3u) {
    var first = vec4f();
    var second = vec4f();
    for (var tap = 0u; tap < plane.tap_counts.y; tap++) {
        let at = tapped(1u, id.y, tap) * plane.picture_tiles.x * TILE + 4u * id.x;
        let four = transpose(mat4x2f(narrowed[at], narrowed[at + 1u], narrowed[at + 2u], narrowed[at + 3u]));
        first += plane.taps[1][tap] * four[0];
        second += plane.taps[1][tap] * four[1];
    }
    store(id.xy, first, second);
}
