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
    int scale, aspect, length; /* bins; a whole life's length is BINS */
    int power, form, frames;
} Subject;

INLINE void code_strength(Coder *coder, const Population *all, Subject *it) {
    int least = all->head.least_strength, above = all->head.most_strength - least, value = it->level->strength - least;
    if (above)
        value = code_magnitude(coder, CONTEXTS(OF_STRENGTH, WIDE_REGION, 0, at_most(least, 11) * 4 + at_most(above - 1, 3)), 8, above, value);
    else
        value = code_within(coder, OF_STRENGTH, 0, 1, value);
    it->level->strength = least + value;
    it->power = at_most(it->level->strength, 11);
}

INLINE void code_sheet(Coder *coder, const Population *all, Subject *it) {
    int value = it->level->sheet, others = all->sheets - 1;
    Contexts carried = CONTEXTS(OF_CARRIED, BOTH_REGIONS, 0, it->power);
    if (others && code_flag(coder, carried, value != 0)) {
        int32_t starts[BINS];
        int bin;
        for (int at = 0; at < BINS; at++) starts[at] = 1 + (at * others + BINS - 1) / BINS;
        Contexts contexts = CONTEXTS(OF_SHEET, BOTH_REGIONS, 0, others);
        value = code_binned(coder, contexts, starts, 1, all->sheets, value, &bin);
    } else {
        value = code_within(coder, OF_SHEET, 0, 1, value);
    }
    it->level->sheet = value;
}

/* The kind and the scale across, which the layer's range of forms bounds. */
INLINE void code_form(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    int least = all->head.least_form, most = all->head.most_form;
    int ends = (at_most(most / 3 - least / 3, 3) * 3 + least % 3) * 3 + most % 3;
    Contexts kinds = CONTEXTS(OF_KIND, WIDE_REGION, 0, it->power * 2 + (level->sheet > 0), at_most(least / 3, 9) * 10 + at_most(most / 3, 9), ends);
    int kind = level->kind = code_magnitude(coder, kinds, 8, 2, level->kind);

    const int32_t *starts = all->starts->scale[level->strength][kind];
    int low = starts[(least + 2 - kind) / 3], end = starts[(most + 3 - kind) / 3];
    require(&coder->channel, low < end, "a scale that cannot occur");
    Contexts scales = CONTEXTS(OF_SCALE, NO_REGION, 0, it->power * 3 + kind, (least + 2 - kind) / 3, (most + 3 - kind) / 3);
    level->scale = code_binned(coder, scales, starts, low, at_least(end, low + 1), level->scale, &it->scale);
    it->form = it->scale * 3 + kind;
}

INLINE void code_aspect(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    const int32_t *starts = all->starts->aspect[level->strength];
    Contexts contexts = CONTEXTS(OF_ASPECT, BOTH_REGIONS, 0, it->form, it->power * 3 + level->kind);
    level->aspect = code_binned(coder, contexts, starts, starts[0], starts[ASPECT_BINS], level->aspect, &it->aspect);
}

INLINE void code_angle(Coder *coder, const Population *all, Subject *it) {
    int count = angle_count(all->quantiser, it->level), bin;
    int32_t starts[BINS];
    for (int at = 0; at < BINS; at++) starts[at] = (at * count + BINS - 1) / BINS;
    Contexts contexts = CONTEXTS(OF_ANGLE, BOTH_REGIONS, 0, count, it->aspect * 3 + it->level->kind);
    it->level->angle = code_binned(coder, contexts, starts, 0, count, it->level->angle, &bin);
}

/* The cell has its corner at `place`, where this leaves the centre's pixel. */
INLINE void code_centre(Coder *coder, const Population *all, Subject *it, int place[2]) {
    int32_t steps[2], extent[2] = {all->neighbours.width, all->neighbours.height};
    centre_steps(all->quantiser, it->level, steps);
    _Pragma("GCC unroll 2") for (int axis = 0; axis < 2; axis++) {
        uint32_t step = steps[axis], beyond = at_most(place[axis] + (1 << all->head.leaf), extent[axis]);
        int low = (place[axis] * SUBPIXELS + step - 1) / step, end = (beyond * SUBPIXELS + step - 1) / step;
        require(&coder->channel, low < end, "a centre that cannot occur");
        it->level->centre[axis] = code_within(coder, OF_CENTRE, low, at_least(end, low + 1), it->level->centre[axis]);
        place[axis] = at_most(it->level->centre[axis] * step / SUBPIXELS, extent[axis] - 1);
    }
}

INLINE void code_life(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    Span span = all->spans[level->sheet];
    int whole = all->quantiser->shorter_lives[level->strength][span.frames], carried = level->sheet > 0;
    int lasting = at_most(half_octaves(span.frames), 15) * 2 + carried;
    int size = at_most(it->scale + it->aspect / 2, 15) * 2 + carried;
    it->length = BINS;
    it->frames = span.frames;
    Contexts wholes = CONTEXTS(OF_WHOLE, BOTH_REGIONS, carried, lasting, it->power * 2 + carried, size);
    if (!whole || code_flag(coder, wholes, level->length >= whole)) {
        level->length = code_within(coder, OF_WHOLE, whole, whole + 1, level->length);
        level->start = code_within(coder, OF_WHOLE, 0, 1, level->start);
    } else {
        Contexts lengths = CONTEXTS(OF_LENGTH, BOTH_REGIONS, 0, lasting, it->power * 2 + carried, size);
        const int32_t *bins = all->starts->length[level->strength];
        level->length = code_binned(coder, lengths, bins, 0, whole, level->length, &it->length);
        it->frames = life_length(all->quantiser, level, span.frames);

        /* The first and the last start have a bin each, and the others share the rest. */
        int last = last_start(all->quantiser, level, span.frames);
        int32_t starts[BINS];
        int bin;
        for (int at = 0; at < BINS; at++) starts[at] = 1 + ((at - 1) * (last - 1) + BINS - 3) / (BINS - 2);
        Contexts contexts = CONTEXTS(OF_START, BOTH_REGIONS, carried ? 1 + level->sheet % 4 : 0, last, 8 * it->frames / span.frames * 2 + carried);
        level->start = code_binned(coder, contexts, starts, 0, last + 1, level->start, &bin);
    }
}

/* Returns the size. Its leading part is coded by its rank in the order: usual, one less, one more, two less, ... */
INLINE int code_luma(Coder *coder, const Population *all, Subject *it) {
    Level *level = it->level;
    int shift = at_least(level->strength - 6, 0) >> 1, usual = all->starts->usual_luma[level->strength - 2 * shift];
    int size = abs(level->colour[0]), leading = size >> shift;
    int rank = leading > 2 * usual ? leading : leading < usual ? 2 * (usual - leading) - 1 : 2 * (leading - usual);
    Contexts sizes = CONTEXTS(OF_LUMA, WIDE_REGION, 0, level->strength, it->form);
    rank = code_magnitude(coder, sizes, 8, MOST_LUMA, rank);
    leading = rank > 2 * usual ? rank : rank & 1 ? usual - (rank + 1) / 2 : usual + rank / 2;
    size = code_within(coder, OF_LUMA, leading << shift, (leading + 1) << shift, size);
    level->colour[0] = with_plain_sign(coder, OF_LUMA, size, level->colour[0]);
    return size;
}

/* Chroma's sign is coded against luma's, since one hue makes that the same across a region. */
INLINE void code_chroma(Coder *coder, Subject *it, int luma) {
    Level *level = it->level;
    int flip = level->colour[0] < 0 ? -1 : 1, before = 0;
    int64_t left = ((int64_t)1 << level->strength) - (int64_t)luma * luma;
    _Pragma("GCC unroll 2") for (int red = 0; red < 2; red++) {
        int value = level->colour[1 + red] * flip;
        int spare = left > 0 ? at_most(half_octaves(left), 23) : 0;
        int known = (at_most(abs(before), 3) * 2 + (luma > 0)) * 2 + red;
        Contexts sizes = CONTEXTS(OF_CHROMA, BOTH_REGIONS, red, (it->power * 24 + spare) * 2 + red, it->scale * 2 + red, known);
        int size = code_magnitude(coder, sizes, 8, MOST_LEVEL, abs(value));
        int variant = (red ? 2 + sign_of(before) : 0) + 4 * (luma == 0);
        Contexts signs = CONTEXTS(OF_CHROMA_SIGN, BOTH_REGIONS, variant, variant);
        before = with_likely_sign(coder, signs, size, value);
        level->colour[1 + red] = before * flip;
        left -= before * before;
    }
}

/* The path and the fade. Lives too short to show a term do not have it. */
INLINE void code_motion(Coder *coder, Subject *it) {
    Level *level = it->level;
    int32_t *terms[] = {level->path, level->path + 1, level->path + 2, level->path + 3, &level->fade};
    if (it->frames < 3) level->path[2] = level->path[3] = 0;
    int life = it->length * 2 + (level->sheet > 0);
    int strength = at_most(level->strength, 15), moving = 0;
    int any = (level->path[0] | level->path[1] | level->path[2] | level->path[3] | level->fade) != 0;
    Contexts flags = CONTEXTS(OF_MOVING, BOTH_REGIONS, 0, strength, life, it->form);
    any = it->frames > 1 && code_flag(coder, flags, any);
    if (!any) level->path[0] = level->path[1] = level->fade = 0;
    _Pragma("GCC unroll 5") for (int term = 0; any && term < 5; term++) {
        if (it->frames < 3 && (term == 2 || term == 3)) continue;
        int paired = term >= 2 && term < 4 ? at_most(abs(*terms[term - 2]), 3) : 0;
        Contexts sizes = CONTEXTS(OF_MOTION, WIDE_REGION, term == 4, strength * 5 + term, life * 5 + term, (moving * 4 + paired) * 5 + term);
        int size = code_magnitude(coder, sizes, 8, MOST_LEVEL, abs(*terms[term]));
        *terms[term] = with_plain_sign(coder, OF_MOTION, size, *terms[term]);
        moving += size > 0;
    }
}

/* The next primitive, whose cell has its corner at `x`, `y`. */
INLINE void code_primitive(Coder *coder, Population *all, int x, int y) {
    Neighbours *neighbours = &all->neighbours;
    Subject it = {.level = all->levels + all->count++};
    if (!coder->channel.writing) *it.level = (Level){.fineness = coder->fineness};
    int place[2] = {x, y};
    enter_regions(coder, neighbours, x, y);

    code_strength(coder, all, &it);
    code_sheet(coder, all, &it);
    code_form(coder, all, &it);
    code_aspect(coder, all, &it);
    code_angle(coder, all, &it);
    code_centre(coder, all, &it, place);
    code_life(coder, all, &it);
    code_chroma(coder, &it, code_luma(coder, all, &it));
    code_motion(coder, &it);
    count_primitive(neighbours, place[0], place[1]);
}
