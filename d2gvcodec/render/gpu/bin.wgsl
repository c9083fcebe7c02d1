// For each bin, the list of the shapes that touch it.
//
// A bin of level 0 is a tile, and each level's bins are twice as wide and high as the last's. A shape is listed on the
// finest level where it touches at most MOST_BINS. So the lists have a known bound, and the host need not size them.

fn packed_tile(tile: vec2u) -> u32 { return tile.x | (tile.y << 16u); }
fn unpacked_tile(both: u32) -> vec2u { return vec2u(both & 0xffffu, both >> 16u); }

// Columns and rows of a level's bins.
fn level_size(level: u32) -> vec2u { return ((plane.tiles - 1u) >> vec2u(level)) + 1u; }

// A rectangle of `count` bins, `columns` wide, on a level that is `stride` wide.
struct Bins { first: u32, columns: u32, stride: u32, count: u32 }

fn bins_of(box: Box) -> Bins {
    var first = unpacked_tile(box.first);
    var last = unpacked_tile(box.end) - 1u;
    var level = 0u;
    var start = 0u;
    while (last.x - first.x + 1u) * (last.y - first.y + 1u) > MOST_BINS {
        start += level_size(level).x * level_size(level).y;
        first /= 2u;
        last /= 2u;
        level++;
    }
    let size = last - first + 1u;
    let stride = level_size(level).x;
    return Bins(start + first.y * stride + first.x, size.x, stride, size.x * size.y);
}

fn nth_bin(bins: Bins, nth: u32) -> u32 { return bins.first + nth / bins.columns * bins.stride + nth % bins.columns; }

@compute @workgroup_size(WORKGROUP)
fn allot_lists(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= plane.bins { return; }
    let count = atomicLoad(&counts[id.x]);
    let start = atomicAdd(&counts[plane.bins], count);
    lists[id.x] = List(start, start + count);
}

// Counts each bin down, which leaves it at zero for the next frame.
@compute @workgroup_size(WORKGROUP)
fn fill_lists(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= frame.count || boxes[id.x].end == 0u { return; }
    let bins = bins_of(boxes[id.x]);
    for (var nth = 0u; nth < bins.count; nth++) {
        let bin = nth_bin(bins, nth);
        entries[lists[bin].start + atomicSub(&counts[bin], 1u) - 1u] = id.x;
    }
}
