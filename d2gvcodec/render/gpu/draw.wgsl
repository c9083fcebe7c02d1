// The sum of the footprints in 32-bit floats, rounded to the output's integers. A thread draws four samples of a row.
//
// A list's order differs from run to run. So terms are rounded to whole quanta, which add exactly in any order.

fn footprint_at(print: Footprint, start: vec2f) -> vec4f {
    let dx = start.x - print.centre.x + vec4f(0.0, 1.0, 2.0, 3.0);
    let dy = start.y - print.centre.y;
    let u = dx * print.to_u.x + dy * print.to_u.y;
    let v = dx * print.to_v.x + dy * print.to_v.y;
    let depth = max(1.0 - u * u - v * v, vec4f());
    let square = depth * depth;
    let bell = square * (0.35 + 0.65 * square * square);
    let across = SUPPORT * clamp(u, vec4f(-1.0), vec4f(1.0));
    if print.kind == BLOB { return bell; }
    return bell * select(1.1 - 1.25 * across * across, 1.45 * across, print.kind == EDGE);
}

fn store_channel(channel: u32, id: vec2u, sum: vec4f) {
    let value = (frame.lighting[plane.first_channel + channel] + sum / plane.quanta) * f32(1u << (plane.depth - 8u));
    let whole = vec4u(clamp(value + 0.5, vec4f(), vec4f(f32((1u << plane.depth) - 1u))));
    let at = (channel * plane.picture_tiles.y * TILE + id.y) * plane.picture_tiles.x * (TILE / 4u) + id.x;
    if plane.depth == 8u {
        picture[at] = whole.x | (whole.y << 8u) | (whole.z << 16u) | (whole.w << 24u);
    } else {
        picture[2u * at] = whole.x | (whole.y << 16u);
        picture[2u * at + 1u] = whole.z | (whole.w << 16u);
    }
}

fn store(id: vec2u, first: vec4f, second: vec4f) {
    store_channel(0u, id, first);
    if plane.channels == 2u { store_channel(1u, id, second); }
}

fn holds(box: Box, tile: vec2u) -> bool {
    return all(unpacked_tile(box.first) <= tile) && all(tile < unpacked_tile(box.end));
}

@compute @workgroup_size(4, 16)
fn draw(@builtin(workgroup_id) tile: vec3u, @builtin(global_invocation_id) id: vec3u) {
    let start = vec2f(f32(4u * id.x), f32(id.y));
    var first = vec4f();
    var second = vec4f();
    var level_start = 0u;
    for (var level = 0u; level_start < plane.bins; level++) {
        let size = level_size(level);
        let list = lists[level_start + (tile.y >> level) * size.x + (tile.x >> level)];
        level_start += size.x * size.y;
        for (var entry = list.start; entry < list.end; entry++) {
            let shape = entries[entry];
            if level > 0u && !holds(boxes[shape], tile.xy) { continue; }
            for (var part = 0u; part < plane.pass_count; part++) {
                let print = footprints[plane.pass_count * shape + part];
                let value = footprint_at(print, start);
                first += round(print.colour.x * value);
                second += round(print.colour.y * value);
            }
        }
    }
    if plane.tap_counts.x == 0u {
        store(id.xy, first, second);
        return;
    }
    for (var nth = 0u; nth < 4u; nth++) {
        sums[id.y * plane.tiles.x * TILE + 4u * id.x + nth] = vec2f(first[nth], second[nth]);
    }
}
