/* The kinds of value that a packet holds, each built from modelled decisions and a uniform remainder. */
#pragma once
#include "model.h"

enum { BINS = 16, MOST_MAGNITUDE = 65535, MOST_LEVEL = 32767, ITEM_WORK = 128 };

/* The first contexts of OF_HEAD. */
enum { HEAD_PARTS = 0, HEAD_FINENESS = 6, HEAD_STRENGTH, HEAD_STRENGTHS, HEAD_FORM, HEAD_FORMS = 11 };
enum { HEAD_AMOUNT = 13, HEAD_LEAF, HEAD_CORRECTED, HEAD_SHEET = 18, HEAD_STEP = 20, HEAD_SHIFT };

static const int32_t CLASS_STARTS[] = {0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 1024};

INLINE void spend(Coder *coder, int64_t work) {
    coder->work -= work;
    require(&coder->channel, coder->work >= 0, "more than its length allows");
}

INLINE int code_within(Coder *coder, int element, int low, int end, int value) {
    if (end - low > 1 || RARELY(coder->channel.writing)) low += code_uniform(&coder->channel, end - low, value - low);
    book(coder, element);
    return low;
}

/* From 0 to `most`: a decision at each class for going beyond it. Past `nodes` classes, each is twice as wide. */
INLINE int code_magnitude(Coder *coder, Contexts contexts, int nodes, int most, int value) {
    int16_t *rows[MOST_ROWS];
    uint16_t logits[BINS];
    SignedOctet errors[2] = {{0}, {0}};
    find_weights(coder, contexts, nodes, rows);
    sum_logits(contexts, nodes, rows, logits);
    int node = 0;
    while (node < nodes && CLASS_STARTS[node + 1] <= most &&
           decide_at(coder, nodes, logits, errors, node, value >= CLASS_STARTS[node + 1]))
        node++;
    move_weights(coder, contexts, nodes, rows, errors);
    int low = CLASS_STARTS[node];
    while (RARELY(node == nodes) && 2 * low <= most && code_uniform(&coder->channel, 2, value >= 2 * low)) low *= 2;
    int end = node == nodes ? 2 * low : CLASS_STARTS[node + 1];
    return code_within(coder, contexts.element, low, at_most(end, most + 1), value);
}

/* From `low` up to `end`: a decision for each halving of the BINS bins that begin at `starts`, where both halves
 * hold a value. Leaves the bin in `found`. */
INLINE int code_binned(Coder *coder, Contexts contexts, const int32_t *starts, int low, int end, int value,
                       int *found) {
    int16_t *rows[MOST_ROWS];
    uint16_t logits[BINS];
    SignedOctet errors[2] = {{0}, {0}};
    find_weights(coder, contexts, BINS, rows);
    sum_logits(contexts, BINS, rows, logits);
    int bin = 0;
    _Pragma("GCC unroll 4") for (int half = BINS / 2; half; half /= 2) {
        int middle = starts[bin + half], upper = middle <= low;
        if ((middle > low) & (middle < end))
            upper = decide_at(coder, BINS, logits, errors, bin + half, value >= middle);
        bin += half & -upper;
        low += at_least(middle - low, 0) & -upper;
        end -= at_least(end - middle, 0) & (upper - 1);
    }
    move_weights(coder, contexts, BINS, rows, errors);
    *found = bin;
    return code_within(coder, contexts.element, low, end, value);
}

/* Gives a magnitude above zero a sign, for one bit. */
INLINE int with_plain_sign(Coder *coder, int element, int magnitude, int value) {
    if (!magnitude) return 0;
    magnitude *= 1 - 2 * code_share(&coder->channel, 2, value < 0);
    book(coder, element);
    return magnitude;
}

INLINE int with_likely_sign(Coder *coder, Contexts contexts, int magnitude, int value) {
    return magnitude ? magnitude * (1 - 2 * code_flag(coder, contexts, value < 0)) : 0;
}

static int code_count(Coder *coder, int element, int context, int most, int value) {
    return code_magnitude(coder, CONTEXTS(element, NO_REGION, 0, context), BINS, most, value);
}

static int code_signed(Coder *coder, int element, int context, int value) {
    return with_plain_sign(coder, element, code_count(coder, element, context, MOST_MAGNITUDE, abs(value)), value);
}

/* These two serve the preamble, which is described in Python alone. */
EXPORT int code_number(Coder *coder, int value, int low, int high) {
    return code_within(coder, OF_SETTING, low, high + 1, value);
}

EXPORT void code_signed_list(Coder *coder, int element, const int32_t *contexts, int32_t *values, int count) {
    for (int at = 0; at < count; at++) values[at] = code_signed(coder, element, contexts[at], values[at]);
}
