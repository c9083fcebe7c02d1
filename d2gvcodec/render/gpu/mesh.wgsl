// Each sheet's nodes at one time. A workgroup takes one sheet, from its coarsest tier to its finest.

fn mean_of_parents(base: u32, coarse: Tier, place: vec2u) -> vec2f {
    let before = place / 2u;
    let after = min((place + 1u) / 2u, vec2u(coarse.columns, coarse.rows) - 1u);
    let above = base + coarse.offset + before.y * coarse.columns;
    let below = base + coarse.offset + after.y * coarse.columns;
    return 0.25 * (nodes[above + before.x] + nodes[above + after.x] + nodes[below + before.x] + nodes[below + after.x]);
}

@compute @workgroup_size(WORKGROUP)
fn sum_meshes(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let sheet = group.x;
    let pyramid = pyramids[sheet];
    let base = lattices[sheet].offset;
    let keyframes = frame.blends[sheet].count;
    for (var depth = select(0u, pyramid.depth, keyframes >= 0); depth > 0u; depth--) {
        let tier = tiers[pyramid.first_tier + depth - 1u];
        for (var node = lane; node < tier.columns * tier.rows; node += WORKGROUP) {
            var sum = vec2f();
            for (var key = 0; key < keyframes; key++) {
                let start = pyramid.first_level + frame.blends[sheet].index[key] * pyramid.nodes;
                let pair = levels[start + tier.offset + node];
                sum += frame.blends[sheet].weight[key] * vec2f(f32(extractBits(pair, 0u, 16u)), f32(pair >> 16u));
            }
            sum *= tier.step;
            if depth < pyramid.depth {
                let place = vec2u(node % tier.columns, node / tier.columns);
                sum += mean_of_parents(base, tiers[pyramid.first_tier + depth], place);
            }
            nodes[base + tier.offset + node] = sum;
        }
        storageBarrier();
    }
}
