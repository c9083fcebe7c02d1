/* The packet reader's records. bitstream/packet/native_records.py mirrors and fills them.
 * Each other file here is the twin of the Python module of its name, in bitstream/packet or scene. */
#pragma once
#include <stdlib.h>

#include "../simd.h"

enum { MOST_TABLES = 8, MOST_TOKENS = 64, STRENGTHS = 32, LONGEST_GOP = 1024 };

/* The syntax elements: each has a model of its own. */
enum {
    OF_SETTING, OF_LIGHTING, OF_WEIGHT, OF_TAIL, OF_BLOCK, OF_NODE, OF_MESH, OF_COUNT, OF_STRENGTH, OF_SHEET, OF_FORM,
    OF_ASPECT, OF_ANGLE, OF_LENGTH, OF_START, OF_LUMA, OF_LUMA_SIGN, OF_BLUE, OF_BLUE_SIGN, OF_RED, OF_RED_SIGN,
        OF_PATH,
    OF_FADE, ELEMENTS
};

/* One context's weights: rows of `columns` tokens, or single weights where the context differs by token. */
typedef struct {
    int32_t offset, last_row, columns;
} Table;

typedef struct {
    int32_t tail, tables, first, end; /* its place among the tails, and its weights' among all weights */
    Table table[MOST_TABLES];
} Element;

/* The format's numbers, named as in Python. */
typedef struct {
    const int32_t *powers, *odds, *log_counts, *tail_bounds, *length_edges, *sharpness, *life_growths;
    const int32_t (*life_lengths)[LONGEST_GOP], (*shorter_lives)[LONGEST_GOP + 1];
    int32_t learning_rate, largest_update, largest_gap, step_indices;
    int32_t least_scale, least_aspect, scale_step, centre_step, easing_slope, most_easing, angle_steps;
    int32_t most_cells, cells_for_a_byte;
    Element elements[ELEMENTS];
} Constants;

typedef struct {
    uint64_t point, range; /* the point is counted from the interval's lower end */
    int64_t size, position;
    const uint8_t *bytes;
    const char *fault; /* the first one. Reading stays safe after it, but means nothing. */
} Channel;

typedef struct {
    Channel channel;
    const Constants *constants;
    int32_t *weights;
    int64_t *evidence, *gradients;
    int64_t *remarks; /* of the latest tokens, for each weight: 2^32 times the gradient, plus the curvature */
    int64_t pending;  /* the number of those tokens */
} Coder;

/* One primitive's row of scene.quantiser.Levels. */
typedef struct {
    int32_t strength, sheet, kind, scale, aspect, angle, centre[2], length, start, colour[3], fade, path[4];
} Level;

typedef struct {
    int32_t x, y;
    uint8_t strength, sheet, form, kind, scale, aspect, angle, length, start, moving;
    int8_t luma, chroma[2];
} Traits;

/* One tier of one sheet, in a buffer of nodes as [keyframe][row][column]. */
typedef struct {
    int32_t sheet, tier, offset, keyframes, rows, columns;
    int32_t first_span; /* where its keyframes' spans begin in the list of all */
    int32_t step_index;
} MeshTier;

static const char NO_MEMORY[] = "";

INLINE void require(Coder *coder, int condition, const char *fault) {
    if (!condition && !coder->channel.fault) coder->channel.fault = fault;
}

/* Zeroed memory that lasts until `release`. Each block begins with the address of the one before. */
static void *borrow(Coder *coder, void **blocks, size_t count, size_t size) {
    void **block = calloc(1, count * size + 2 * sizeof(void *));
    require(coder, block != NULL, NO_MEMORY);
    if (!block) return NULL;
    *block = *blocks;
    *blocks = block;
    return block + 2;
}

static void release(void **blocks) {
    while (*blocks) {
        void **block = *blocks;
        *blocks = *block;
        free(block);
    }
}
