/* The kinds of value that a packet holds, each built from modelled tokens and uniform remainders. */
#pragma once
#include "model.h"

enum { SMALL = 3, TAIL_BINS = 30 };

EXPORT int v1_read_number(V1Coder *coder, int low, int high) { return low + read_uniform(coder, high - low + 1); }

/* The values that a token has narrowed one down to. `read_within` leaves the value itself in `first`. */
typedef struct {
    int32_t first, count;
} Bin;

/* A token for one of the `size` bins between `bounds`. */
INLINE int read_bin(V1Coder *coder, int element, int size, const int32_t *bounds, Bin *bin, const V1Context *contexts,
                    int tables) {
    int32_t counts[MOST_TOKENS];
    FOR_EACH_TOKEN counts[token] = bounds[token + 1] - bounds[token];
    int token = read_token(coder, element, 0, size, counts, contexts, tables);
    *bin = (Bin){bounds[token], counts[token]};
    return token;
}

static void read_within(V1Coder *coder, Bin *bins, int count, const char *fault) {
    for (int index = 0; index < count; index++) v1_require(coder, bins[index].count > 0, fault);
    for (int index = 0; index < count; index++) bins[index].first += read_uniform(coder, bins[index].count);
}

/* A magnitude up to SMALL. `finish_magnitudes` follows each array of them. */
INLINE int read_small(V1Coder *coder, int element, const V1Context *contexts, int tables) {
    return read_choice(coder, element, SMALL + 1, contexts, tables);
}

/* Adds the tails. How large one may be is told by `sizes`, or by `size` where that is NULL. */
static void finish_magnitudes(V1Coder *coder, int element, int32_t *values, int count, const int32_t *sizes, int size) {
    const int32_t *bounds = coder->constants->tail_bounds, tail = coder->constants->elements[element].tail;
    adapt(coder, element);
    for (int index = 0; index < count; index++) {
        if (values[index] < SMALL) continue;
        int32_t distances[TAIL_BINS], typical = at_most(sizes ? sizes[index] : size, 31);
        for (int bin = 0; bin < TAIL_BINS; bin++) distances[bin] = clip(bin - typical, -15, 16) + 15 + 32 * tail;
        values[index] += read_token(coder, V1_TAIL, 0, TAIL_BINS, NULL, V1_CONTEXTS(ALL(tail), EACH(distances)));
    }
    adapt(coder, V1_TAIL);
    for (int index = 0; index < count; index++) {
        int bin = values[index] - SMALL;
        if (bin >= 0) values[index] = SMALL + bounds[bin] + read_uniform(coder, bounds[bin + 1] - bounds[bin]);
    }
}

INLINE int with_sign(V1Coder *coder, int magnitude) {
    return magnitude ? magnitude * (1 - 2 * read_uniform(coder, 2)) : 0;
}

INLINE int with_modelled_sign(V1Coder *coder, int element, int magnitude, const V1Context *contexts, int tables) {
    return magnitude * (1 - 2 * read_choice(coder, element, 2, contexts, tables));
}

EXPORT void v1_read_signed(V1Coder *coder, int element, const int32_t *contexts, int count, int32_t *out) {
    for (int index = 0; index < count; index++) out[index] = read_small(coder, element, V1_CONTEXTS(ALL(contexts[index])));
    finish_magnitudes(coder, element, out, count, contexts, 0);
    for (int index = 0; index < count; index++) out[index] = with_sign(coder, out[index]);
}
