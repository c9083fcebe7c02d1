/* One primitive, once the cell that holds its centre is known. */
#pragma once
#include "neighbours.h"

enum { SCALE_BIN = OCTAVE / 2, FORMS = 60, ASPECT_BINS = 13, MOST_SHEETS = 32, MOST_LUMA = 255 };

typedef struct {
    int32_t first, frames;
} Span;

/* The first level in each bin, by strength. traits.py fills these. */
typedef struct {
    int32_t scale[STRENGTHS][3][FORMS / 3 + 1], aspect[STRENGTHS][BINS], length[STRENGTHS][BINS];
    int32_t usual_luma[8];
} Starts;

/* What a packet says of all its primitives. The next packet's is coded against it. */
typedef struct {
    int32_t least_strength, most_strength, least_form, most_form, amount, leaf;
} LayerHead;

/* One GoP's primitives. */
typedef struct {
    const Quantiser *quantiser;
    const Starts *starts;
    Level *levels;        /* in the stream's order; a writer finds the rest of the packet's there too */
    const int32_t *given; /* the writer's: x and y in pixels, for each of the packet's primitives */
    int32_t known, count; /* before this packet, and so far */
    int32_t room;         /* the most that `count` may be; a writer reaches it */
    int32_t sheets;
    Span spans[MOST_SHEETS];
    LayerHead head;
    Neighbours neighbours;
} Population;

/* The primitive at hand. */
typedef struct {
    Level *level;
    Traits own, near;
    int distance; /* of `near` */
    int flow, power, frames;
} Subject;

INLINE void code_strength(Coder *coder, const Population *all, Subject *it) {
    int least = all->head.least_strength, above = all->head.most_strength - least, value = it->level->strength - least;
    if (above)
        value = code_magnitude(coder, CONTEXTS(OF_STRENGTH, WITH_REGIONS, 0, least, above), 8, above, value);
    else
        value = code_within(coder, OF_STRENGTH, 0, 1, value);
    it->level->strength = least + value;
    it->power = at_most(it->level->strength, 11);
}

INLINE void code_sheet(Coder *coder, const Population *all, Subject *it) {
    int near = it->near.sheet, value = it->level->sheet, others = all->sheets - 1;
    Contexts carried = CONTEXTS(OF_CARRIED, WITH_REGIONS, 0, it->power,
                                (it->distance * 2 + (near > 0)) * 2 + (it->near.length == BINS));
    if (others && code_flag(coder, carried, value != 0)) {
        int32_t starts[BINS];
        uint8_t bin;
        for (int at = 0; at < BINS; at++) starts[at] = 1 + (at * others + BINS - 1) / BINS;
        int near_bin = near ? 1 + (near - 1) * BINS / others : 0;
        Contexts contexts = CONTEXTS(OF_SHEET, WITH_REGIONS, 0, others, near_bin * 3 + at_most(it->distance, 2));
        value = code_binned(coder, contexts, starts, 1, all->sheets, value, &bin);
    } else {
        value = code_within(coder, OF_SHEET, 0, 1, value);
    }
    it->own.sheet = it->level->sheet = value;
    it->distance = it->distance == NEAR_LEVELS ? 2 * NEAR_LEVELS : 2 * it->distance + (near != value);
}

/* The kind and the scale across, which the layer's range of forms bounds. */
INLINE void code_form(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    int least = all->head.least_form, most = all->head.most_form;
    int ends = (at_most(most / 3 - least / 3, 3) * 3 + least % 3) * 3 + most % 3;
    Contexts kinds = CONTEXTS(OF_KIND, WITH_REGIONS, 0, ends, it->power * 2 + (level->sheet > 0),
                              at_most(least / 3, 9) * 10 + at_most(most / 3, 9), it->distance * 3 + it->near.kind);
    int kind = it->own.kind = level->kind = code_magnitude(coder, kinds, 8, 2, level->kind);

    const int32_t *starts = all->starts->scale[level->strength][kind];
    int low = starts[(least + 2 - kind) / 3], end = starts[(most + 3 - kind) / 3];
    require(&coder->channel, low < end, "a scale that cannot occur");
    Contexts scales = CONTEXTS(OF_SCALE, WITH_REGIONS, 0, it->power * 3 + kind, (least + 2 - kind) / 3,
                               (most + 3 - kind) / 3, it->near.scale * 7 + it->distance);
    level->scale = code_binned(coder, scales, starts, low, at_least(end, low + 1), level->scale, &it->own.scale);
}

INLINE void code_aspect(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    const int32_t *starts = all->starts->aspect[level->strength];
    int coherence = abs(it->flow / 9 - 4) * 5 + abs(it->flow % 9 - 4);
    Contexts contexts = CONTEXTS(OF_ASPECT, WITH_REGIONS, 0, it->own.scale * 3 + level->kind,
                                 it->power * 3 + level->kind, it->near.aspect * 7 + it->distance, coherence);
    level->aspect = code_binned(coder, contexts, starts, starts[0], starts[ASPECT_BINS], level->aspect, &it->own.aspect);
}

INLINE void code_angle(Coder *coder, const Population *all, Subject *it) {
    int count = angle_count(all->quantiser, it->level);
    int stretch = clip((it->own.aspect + (it->level->kind > 0) - 2) / 2, 0, 2);
    int32_t starts[BINS];
    for (int at = 0; at < BINS; at++) starts[at] = (at * count + BINS - 1) / BINS;
    Contexts contexts = CONTEXTS(OF_ANGLE, WITH_REGIONS, 0, count, it->flow * 3 + stretch,
                                 it->near.angle * 7 + it->distance, it->own.aspect);
    it->level->angle = code_binned(coder, contexts, starts, 0, count, it->level->angle, &it->own.angle);
}

/* The cell has its corner at `place`, where this leaves the centre's pixel. */
INLINE void code_centre(Coder *coder, const Population *all, Subject *it, int place[2]) {
    int32_t steps[2], extent[2] = {all->neighbours.width, all->neighbours.height};
    centre_steps(all->quantiser, it->level, steps);
    for (int axis = 0; axis < 2; axis++) {
        uint32_t step = steps[axis], beyond = at_most(place[axis] + (1 << all->head.leaf), extent[axis]);
        int low = (place[axis] * SUBPIXELS + step - 1) / step, end = (beyond * SUBPIXELS + step - 1) / step;
        require(&coder->channel, low < end, "a centre that cannot occur");
        it->level->centre[axis] = code_within(coder, OF_CENTRE, low, at_least(end, low + 1), it->level->centre[axis]);
        place[axis] = at_most(it->level->centre[axis] * step / SUBPIXELS, extent[axis] - 1);
    }
}

/* From 1 to BINS + 2: where a birth at `frame` would lie among the `slack` frames that a birth may have. */
INLINE int birth_class(int frame, int slack) {
    return frame < 0 ? 1 : frame > slack ? BINS + 2 : 2 + frame * (BINS - 1) / slack;
}

INLINE void code_life(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    Span span = all->spans[level->sheet];
    int whole = all->quantiser->shorter_lives[level->strength][span.frames], carried = level->sheet > 0;
    int lasting = at_most(half_octaves(span.frames), 15) * 2 + carried, near = it->near.length * 7 + it->distance;
    int size = at_most(it->own.scale + it->own.aspect / 2, 15) * 2 + carried, birth = 0;
    it->own.length = BINS;
    it->frames = span.frames;
    Contexts wholes = CONTEXTS(OF_WHOLE, WITH_REGIONS, carried, lasting, it->power * 2 + carried, size, near);
    if (!whole || code_flag(coder, wholes, level->length >= whole)) {
        level->length = code_within(coder, OF_WHOLE, whole, whole + 1, level->length);
        level->start = code_within(coder, OF_WHOLE, 0, 1, level->start);
    } else {
        Contexts lengths = CONTEXTS(OF_LENGTH, WITH_REGIONS, 0, lasting, it->power * 2 + carried, size, near);
        const int32_t *bins = all->starts->length[level->strength];
        level->length = code_binned(coder, lengths, bins, 0, whole, level->length, &it->own.length);
        it->frames = life_length(all->quantiser, level, span.frames);

        /* The first and the last start have a bin each, and the others share the rest. */
        int last = last_start(all->quantiser, level, span.frames), slack = span.frames - it->frames;
        int32_t starts[BINS];
        uint8_t bin;
        for (int at = 0; at < BINS; at++) starts[at] = 1 + ((at - 1) * (last - 1) + BINS - 3) / (BINS - 2);
        int seen = it->distance < 2 * NEAR_LEVELS, close = it->distance < 2, same = it->near.sheet == level->sheet;
        int born = it->near.birth - span.first, dead = it->near.death - span.first;
        int kin = (same && it->near.length < BINS) * 2 + close;
        Contexts contexts = CONTEXTS(OF_START, WITH_REGIONS, carried ? 1 + level->sheet % 4 : 0, last,
                                     8 * it->frames / span.frames * 2 + carried,
                                     seen * birth_class(born, slack) * 4 + kin,
                                     seen * birth_class(dead - it->frames, slack) * 4 + kin,
                                     seen * birth_class(dead, slack) * 4 + kin,
                                     seen * birth_class(born - it->frames, slack) * 4 + kin);
        level->start = code_binned(coder, contexts, starts, 0, last + 1, level->start, &bin);
        birth = (2 * level->start * slack + last) / (2 * last);
    }
    it->own.birth = span.first + birth;
    it->own.death = it->own.birth + it->frames;
}

/* Returns the size. Its leading part is coded by its rank in the order: usual, one less, one more, two less, ... */
INLINE int code_luma(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    int shift = at_least(level->strength - 6, 0) >> 1, usual = all->starts->usual_luma[level->strength - 2 * shift];
    int size = abs(level->colour[0]), leading = size >> shift;
    int rank = leading > 2 * usual ? leading : leading < usual ? 2 * (usual - leading) - 1 : 2 * (leading - usual);
    int coloured = it->distance / 2 * 3 + abs(it->near.signs[1]) + abs(it->near.signs[2]);
    Contexts sizes = CONTEXTS(OF_LUMA, WITH_REGIONS, 0, level->strength, it->own.scale * 3 + level->kind,
                              coloured * 8 + level->strength - 2 * shift);
    rank = code_magnitude(coder, sizes, 8, MOST_LUMA, rank);
    leading = rank > 2 * usual ? rank : rank & 1 ? usual - (rank + 1) / 2 : usual + rank / 2;
    size = code_within(coder, OF_LUMA, leading << shift, (leading + 1) << shift, size);

    int turn = abs(it->near.angle - it->own.angle);
    int alike = turn <= 2 ? 0 : turn >= BINS - 2 ? 1 : 2;
    int near = ((it->near.signs[0] + 1) * 3 + it->near.kind) * 3 + level->kind;
    Contexts signs = CONTEXTS(OF_LUMA_SIGN, WITH_REGIONS, level->kind == EDGE ? 3 + it->own.angle / 4 : level->kind,
                              (near * 3 + alike) * 4 + it->distance / 2);
    level->colour[0] = with_likely_sign(coder, signs, size, level->colour[0]);
    it->own.signs[0] = sign_of(level->colour[0]);
    return size;
}

/* Chroma's sign is coded against luma's, since one hue makes that the same across a region. */
INLINE void code_chroma(Coder *coder, Subject *it, int luma) {
    Level *level = it->level;
    int flip = level->colour[0] < 0 ? -1 : 1, before = 0;
    int64_t left = ((int64_t)1 << level->strength) - (int64_t)luma * luma;
    for (int red = 0; red < 2; red++) {
        int value = level->colour[1 + red] * flip, near = it->near.signs[1 + red];
        int spare = left > 0 ? at_most(half_octaves(left), 23) : 0;
        int known = (at_most(abs(before), 3) * 2 + (luma > 0)) * 2 + red;
        Contexts sizes = CONTEXTS(OF_CHROMA, WITH_REGIONS, red, (it->power * 24 + spare) * 2 + red,
                                  it->own.scale * 2 + red, (it->distance / 2 * 2 + abs(near)) * 2 + red, known);
        int size = code_magnitude(coder, sizes, 8, MOST_LEVEL, abs(value));
        int variant = red ? 2 + sign_of(before) : 0;
        Contexts signs = CONTEXTS(OF_CHROMA_SIGN, WITH_REGIONS, variant + 4 * (luma == 0), variant + 4 * (luma == 0),
                                  ((it->distance / 2 * 3 + near + 1) * 3 + it->near.signs[1] + 1) * 4 + variant);
        before = with_likely_sign(coder, signs, size, value);
        level->colour[1 + red] = before * flip;
        it->own.signs[1 + red] = sign_of(before);
        left -= before * before;
    }
}

/* The path and the fade. Lives too short to show a term do not have it. */
INLINE void code_motion(Coder *coder, Subject *it) {
    Level *level = it->level;
    int32_t *terms[] = {level->path, level->path + 1, level->path + 2, level->path + 3, &level->fade};
    if (it->frames < 3) level->path[2] = level->path[3] = 0;
    int life = it->own.length * 2 + (level->sheet > 0), form = it->own.scale * 3 + level->kind;
    int strength = at_most(level->strength, 15), near = it->distance * 6 + it->near.moving;
    int any = (level->path[0] | level->path[1] | level->path[2] | level->path[3] | level->fade) != 0;
    Contexts flags = CONTEXTS(OF_MOVING, WITH_REGIONS, 0, strength, life, form, near, it->own.aspect);
    any = it->frames > 1 && code_flag(coder, flags, any);
    for (int term = 0; term < 5; term++) {
        if (!any || (it->frames < 3 && (term == 2 || term == 3))) {
            *terms[term] = 0;
            continue;
        }
        int paired = term >= 2 && term < 4 ? at_most(abs(*terms[term - 2]), 3) : 0;
        Contexts sizes = CONTEXTS(OF_MOTION, WITH_REGIONS, term == 4, strength * 5 + term, life * 5 + term,
                                  (it->own.moving * 4 + paired) * 5 + term, form * 5 + term,
                                  it->own.aspect * 5 + term);
        int size = code_magnitude(coder, sizes, 8, MOST_LEVEL, abs(*terms[term]));
        *terms[term] = with_plain_sign(coder, OF_MOTION, size, *terms[term]);
        it->own.moving += size > 0;
    }
}

/* The next primitive, whose cell has its corner at `x`, `y`. */
static void code_primitive(Coder *coder, Population *all, int x, int y) {
    Neighbours *neighbours = &all->neighbours;
    Subject it = {.level = all->levels + all->count++};
    if (!coder->channel.writing) *it.level = (Level){.fineness = coder->fineness};
    int place[2] = {x, y}, half = 1 << all->head.leaf >> 1;
    x = at_most(x + half, neighbours->width - 1);
    y = at_most(y + half, neighbours->height - 1);
    enter_regions(coder, neighbours, x, y);
    it.near = find_latest(neighbours, x, y, &it.distance);
    it.flow = find_flow(neighbours, x, y);

    code_strength(coder, all, &it);
    code_sheet(coder, all, &it);
    code_form(coder, all, &it);
    code_aspect(coder, all, &it);
    code_angle(coder, all, &it);
    code_centre(coder, all, &it, place);
    code_life(coder, all, &it);
    code_chroma(coder, &it, code_luma(coder, all, &it));
    code_motion(coder, &it);
    remember(neighbours, place[0], place[1], &it.own, 1 << at_least(it.own.scale + it.own.aspect - 3, 0) / 2);
}
