/* The records of version 1's reader. bitstream/packet/v1/native_records.py mirrors and fills them.
 * Each other file here is the twin of the Python module of its name, in bitstream/packet/v1. */
#pragma once
#include <stdlib.h>

#include "../quantiser.h"

enum { V1_MOST_TABLES = 8, MOST_TOKENS = 64 };

/* The syntax elements: each has a model of its own. */
enum {
    V1_SETTING, V1_LIGHTING, V1_WEIGHT, V1_TAIL, V1_BLOCK, V1_NODE, V1_MESH, V1_COUNT, V1_STRENGTH, V1_SHEET, V1_FORM,
    V1_ASPECT, V1_ANGLE, V1_LENGTH, V1_START, V1_LUMA, V1_LUMA_SIGN, V1_BLUE, V1_BLUE_SIGN, V1_RED, V1_RED_SIGN,
        V1_PATH,
    V1_FADE, V1_ELEMENTS
};

/* One context's weights: rows of `columns` tokens, or single weights where the context differs by token. */
typedef struct {
    int32_t offset, last_row, columns;
} Table;

typedef struct {
    int32_t tail, tables, first, end; /* its place among the tails, and its weights' among all weights */
    Table table[V1_MOST_TABLES];
} V1Element;

/* The format's numbers, named as in Python. */
typedef struct {
    const Quantiser *quantiser;
    const int32_t *odds, *log_counts, *tail_bounds, *length_edges;
    int32_t learning_rate, largest_update, largest_gap, step_indices;
    int32_t most_cells, cells_for_a_byte;
    V1Element elements[V1_ELEMENTS];
} Constants;

typedef struct {
    uint64_t point, range; /* the point is counted from the interval's lower end */
    int64_t size, position;
    const uint8_t *bytes;
    const char *fault; /* the first one. Reading stays safe after it, but means nothing. */
} V1Channel;

typedef struct {
    V1Channel channel;
    const Constants *constants;
    int32_t *weights;
    int64_t *evidence, *gradients;
    int64_t *remarks; /* of the latest tokens, for each weight: 2^32 times the gradient, plus the curvature */
    int64_t pending;  /* the number of those tokens */
} V1Coder;

typedef struct {
    int32_t x, y;
    uint8_t strength, sheet, form, kind, scale, aspect, angle, length, start, moving;
    int8_t luma, chroma[2];
} V1Traits;

/* One tier of one sheet, in a buffer of nodes as [keyframe][row][column]. */
typedef struct {
    int32_t sheet, tier, offset, keyframes, rows, columns;
    int32_t first_span; /* where its keyframes' spans begin in the list of all */
    int32_t step_index;
} V1MeshTier;

static const char NO_MEMORY[] = "";

INLINE void v1_require(V1Coder *coder, int condition, const char *fault) {
    if (!condition && !coder->channel.fault) coder->channel.fault = fault;
}

/* Zeroed memory that lasts until `release`. Each block begins with the address of the one before. */
static void *borrow(V1Coder *coder, void **blocks, size_t count, size_t size) {
    void **block = calloc(1, count * size + 2 * sizeof(void *));
    v1_require(coder, block != NULL, NO_MEMORY);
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
