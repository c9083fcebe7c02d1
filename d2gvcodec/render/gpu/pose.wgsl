// Primitives at rest to shapes at one time, and the area that they cover.

const RAMP_SHARE = 0.4;

fn cross_2d(a: vec2f, b: vec2f) -> f32 { return a.x * b.y - a.y * b.x; }

fn sample_mesh(lattice: Lattice, at: vec2f) -> vec2f {
    let last = vec2u(lattice.columns, lattice.rows) - 1u;
    let place = clamp((at - vec2f(lattice.left, lattice.top)) * lattice.density, vec2f(), vec2f(last));
    let corner = min(vec2u(place), last - 1u);
    let share = place - vec2f(corner);
    let above = lattice.offset + corner.y * lattice.columns + corner.x;
    let below = above + lattice.columns;
    return mix(mix(nodes[above], nodes[above + 1u], share.x), mix(nodes[below], nodes[below + 1u], share.x), share.y);
}

fn visibility_of(life: vec2f, lattice: Lattice) -> f32 {
    let room = 2.0 * abs(life - vec2f(lattice.first, lattice.end));
    let ramps = max(min(vec2f(RAMP_SHARE * (life.y - life.x)), room), vec2f(1.0));
    let risen = saturate((frame.instant - life) * vec2f(1.0, -1.0) / ramps + 0.5);
    return risen.x * risen.y;
}

fn field_output(index: u32, output: u32) -> f32 {
    let at = frame.count + 5u * (frame.knot * frame.count + index) + output;
    return (1.0 - frame.knot_share) * field[at] + frame.knot_share * field[at + 5u * frame.count];
}

@compute @workgroup_size(WORKGROUP)
fn pose(@builtin(global_invocation_id) id: vec3u) {
    let index = id.x;
    if index >= frame.count { return; }
    let rest = primitives[index];
    let lattice = lattices[u32(rest.sheet)];
    let life = lives[index];
    let visibility = visibility_of(life, lattice);
    if visibility <= 0.0 {
        shapes[index] = Shape();
        return;
    }

    let right = sample_mesh(lattice, rest.centre + rest.across);
    let left = sample_mesh(lattice, rest.centre - rest.across);
    let front = sample_mesh(lattice, rest.centre + rest.along);
    let back = sample_mesh(lattice, rest.centre - rest.along);
    let across = rest.across + 0.5 * (right - left);
    let along = rest.along + 0.5 * (front - back);
    let phase = (2.0 * frame.time + 1.0 - life.x - life.y) / (life.y - life.x);
    let trend = sqrt(3.0) * phase;
    let curve = sqrt(5.0) * (1.5 * phase * phase - 0.5);
    var centre = rest.centre + 0.25 * (right + left + front + back) + trend * rest.path[0] + curve * rest.path[1];
    var colour = vec3f(rest.colour[0], rest.colour[1], rest.colour[2]) * (1.0 + rest.fade * trend);
    if frame.knots > 0u {
        centre += vec2f(field_output(index, 0u), field_output(index, 1u));
        colour += vec3f(field_output(index, 2u), field_output(index, 3u), field_output(index, 4u));
        // Some drivers' tanh overflows far from zero.
        colour *= 1.0 + tanh(clamp(0.5 * (field[index] + frame.gate_logit), -12.0, 12.0));
    }
    let unfolded = saturate(8.0 * cross_2d(across, along) / cross_2d(rest.across, rest.along) - 1.0);
    colour *= visibility * frame.lighting.w * unfolded;

    let reach = SUPPORT * sqrt(across * across + along * along);
    let box = clamp(centre + reach, vec2f(), frame.size) - clamp(centre - reach, vec2f(), frame.size);
    shapes[index] = Shape(colour, u32(rest.kind), centre, across, along, box.x * box.y);
}

var<workgroup> partial_areas: array<f32, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn sum_areas(@builtin(local_invocation_index) lane: u32) {
    var sum = 0.0;
    for (var index = lane; index < frame.count; index += WORKGROUP) { sum += shapes[index].area; }
    partial_areas[lane] = sum;
    workgroupBarrier();
    if lane == 0u {
        for (var other = 1u; other < WORKGROUP; other++) { sum += partial_areas[other]; }
        area = sum;
    }
}
