/* Corrections of the primitives of earlier packets: which packets, which of their primitives, then the levels. */
#pragma once
#include "places.h"

enum { COLUMNS = 13, MOST_CORRECTION = 255 };
enum { TURN_COLUMN = 4, COLOUR_COLUMN = 5, FADE_COLUMN = 8, LINE_COLUMN = 9, CURVE_COLUMN = 11 };

/* One row of scene.corrections.Corrections. */
typedef struct {
    int32_t row, fineness, levels[COLUMNS];
} Correction;

/* A primitive's latest correction. */
typedef struct {
    int16_t fineness;
    uint8_t times;             /* that it has been corrected, up to 3 */
    int8_t levels[COLUMNS]; /* held between -2 and 2 */
} Past;

typedef struct {
    const Population *population; /* only for what never changes: another thread may be adding to it */
    const Level *levels;
    const int32_t *layer_ends; /* of the earlier packets */
    Past *pasts;               /* one for each primitive */
    Correction *corrections;   /* in the stream's order; a writer finds the rest of the packet's there too */
    int32_t layers, count;
    int32_t room; /* the most that `count` may be; a writer reaches it */
} Corrections;

/* The luma comes last: every life has it, and it cannot be zero where all the others are. */
static const uint8_t CORRECTION_ORDER[COLUMNS] = {0, 1, 2, 3, 4, 9, 10, 11, 12, 8, 6, 7, 5};

/* The primitive's own level that a column corrects. */
INLINE int own_level(const Level *level, int column) {
    if (column >= LINE_COLUMN) return level->path[column - LINE_COLUMN];
    if (column == FADE_COLUMN) return level->fade;
    return column >= COLOUR_COLUMN ? level->colour[column - COLOUR_COLUMN] : column >= 2 ? level->aspect : 0;
}

/* The octave of the product of its scales, from a quarter of a pixel. */
INLINE int area_class(const Quantiser *quantiser, const Level *level) {
    int across = quantiser->least_scale + level->scale * scale_step(quantiser, level->strength, level->kind);
    return clip((2 * across + level->aspect * aspect_step(quantiser, level->strength) + 2 * OCTAVE) >> 8, 0, 11);
}

/* Returns whether any level is not zero. */
INLINE int code_correction(Coder *coder, const Level *level, int frames, int area, Past *past, int32_t *levels) {
    int sum = 0, times = past->times > 0, strength = at_most(level->strength, 15) * 2 + times;
    int life = at_most(half_octaves(frames), 11) * 2 + (level->sheet > 0);
    _Pragma("GCC unroll 13") for (int turn = 0; turn < COLUMNS; turn++) {
        int column = CORRECTION_ORDER[turn], own = own_level(level, column), last = past->levels[column];
        if (frames < (column >= CURVE_COLUMN ? 3 : column >= FADE_COLUMN ? 2 : 1)) {
            levels[column] = code_within(coder, OF_CORRECTION, 0, 1, levels[column]);
            continue;
        }
        int state = at_most(abs(own), 2) * 3 + abs(last);
        Contexts sizes = CONTEXTS(OF_CORRECTION, NO_REGION, 0, strength * COLUMNS + column,
                                  at_most(sum, 11) * COLUMNS + column, state * COLUMNS + column,
                                  life * COLUMNS + column, area * COLUMNS + column);
        int size = code_magnitude(coder, sizes, 8, MOST_CORRECTION, abs(levels[column]));
        if (!size) {
            levels[column] = past->levels[column] = 0;
            continue;
        }
        if (column == 2 || column == 3 || (column >= COLOUR_COLUMN && column < FADE_COLUMN)) {
            int flip = column >= COLOUR_COLUMN && level->colour[0] < 0 ? -1 : 1;
            int signs = ((sign_of(own * flip) + 1) * 3 + sign_of(last * flip) + 1) * 2 + (size > 1);
            Contexts contexts = CONTEXTS(OF_CORRECTION_SIGN, NO_REGION, 0, signs * 8 + column, strength * 8 + column,
                                         area * 8 + column);
            levels[column] = flip * with_likely_sign(coder, contexts, size, levels[column] * flip);
        } else {
            levels[column] = with_plain_sign(coder, OF_CORRECTION, size, levels[column]);
        }
        past->levels[column] = clip(levels[column], -2, 2);
        sum += at_most(size, 3);
    }
    return sum > 0;
}

INLINE void code_rows(Coder *coder, Corrections *all, int first, int end) {
    const Quantiser *quantiser = all->population->quantiser;
    spend(coder, end - first);
    for (int row = first, recent = 0; row < end && !coder->channel.fault; row++) {
        const Level *level = all->levels + row;
        Past *past = all->pasts + row;
        Correction *next = all->corrections + all->count;
        int frames = life_length(quantiser, level, all->population->spans[level->sheet].frames);
        int gap = clip((coder->fineness - (past->times ? past->fineness : level->fineness) + 32) >> 6, 0, 15);
        Contexts contexts = CONTEXTS(OF_CORRECTED, NO_REGION, 0, gap * 4 + past->times, level->strength, recent,
                                     at_most(half_octaves(frames), 11));
        int corrected = code_flag(coder, contexts, coder->channel.writing && all->count < all->room && next->row == row);
        recent = (2 * recent + corrected) & 31;
        if (!corrected) continue;
        spend(coder, ITEM_WORK);
        require(&coder->channel, all->count < all->room, "too many corrections");
        if (coder->channel.fault) return;
        if (!coder->channel.writing) *next = (Correction){.row = row, .fineness = coder->fineness};
        require(&coder->channel, code_correction(coder, level, frames, area_class(quantiser, level), past, next->levels), "an empty correction");
        past->fineness = coder->fineness;
        past->times = at_most(past->times + 1, 3);
        all->count++;
    }
}

EXPORT void code_corrections(Coder *coder, Corrections *all) {
    for (int layer = 0, first = 0, state = 0; layer < all->layers && !coder->channel.fault; layer++) {
        int end = all->layer_ends[layer];
        if (end == first) continue;
        int wanted = coder->channel.writing && all->count < all->room && all->corrections[all->count].row < end;
        int chosen = code_count(coder, OF_HEAD, HEAD_CORRECTED + state, 1, wanted);
        state = chosen ? 1 : state ? 2 : 0;
        if (chosen) {
            SPECIALISED(code_rows(coder, all, first, end))
        }
        first = end;
    }
}
