/* The probability model. Tokens are read one by one, and `adapt` ends each array of them. */
#pragma once
#include "channel.h"
#include "lanes.h"

enum { ONE = 1 << 16, MOST_COUNT = 256, MOST_PENDING = 1 << 14 };

typedef int32_t FewInts __attribute__((vector_size(16), aligned(4), may_alias));
typedef int64_t TwoRemarks __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t FourRemarks __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t WideRemarks __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* One value for all tokens, or else `each` has one for each. */
typedef struct {
    int value;
    const int32_t *each;
} V1Context;

#define ALL(value) {value, NULL}
#define EACH(values) {0, values}
#define V1_CONTEXTS(...) (const V1Context[]){__VA_ARGS__}, sizeof((V1Context[]){__VA_ARGS__}) / sizeof(V1Context)
#define FOR_EACH_CONTEXT _Pragma("GCC unroll 8") for (int index = 0; index < tables; index++)
#define FOR_EACH_TOKEN for (int token = 0; token < size; token++)
#define FOR_EACH_OF_FEW _Pragma("GCC unroll 4") FOR_EACH_TOKEN
#define FOR_EACH_PART for (int at = 0; at < size; at += LANES)
#define PART(array) (*(WideInt *)((array) + at))

/* Contexts past a table's end use its last row, so no value can reach outside the weights. */
INLINE uint32_t row_of(const Table *table, uint32_t value) {
    return value < (uint32_t)table->last_row ? value : (uint32_t)table->last_row;
}

/* Moves the remarks on, before either half of one can overflow. */
static void settle(V1Coder *coder, int element) {
    const V1Element *own = coder->constants->elements + element;
    int64_t *restrict remarks = coder->remarks, *restrict evidence = coder->evidence,
        *restrict gradients = coder->gradients;
    for (int slot = own->first, end = own->end; slot < end; slot++) {
        evidence[slot] += (uint32_t)remarks[slot];
        gradients[slot] += remarks[slot] >> 32;
        remarks[slot] = 0;
    }
    coder->pending = 0;
}

static void adapt(V1Coder *coder, int element) {
    if (!coder->pending) return;
    const Constants *constants = coder->constants;
    const V1Element *own = constants->elements + element;
    settle(coder, element);
    for (int slot = own->first; slot < own->end; slot++) {
        if (!coder->gradients[slot]) continue;
        int64_t divisor = coder->evidence[slot] * own->tables, most = constants->largest_update;
        int64_t update = floor_divide(coder->gradients[slot] * constants->learning_rate + divisor / 2, divisor);
        coder->weights[slot] += update < -most ? -most : update > most ? most : update;
        coder->gradients[slot] = 0;
    }
}

INLINE void count_token(V1Coder *coder, int element) {
    if (__builtin_expect(coder->pending >= MOST_PENDING, 0)) settle(coder, element);
    coder->pending++;
}

INLINE uint32_t scale_for(uint32_t odds, int size) { return ((uint64_t)(TOTAL - size) << 16) / odds; }

/* One of two or four tokens, whose contexts are each the same for all. Nothing here leaves the registers. */
INLINE int read_few(V1Coder *coder, const Table *table, int size, const V1Context *contexts, int tables) {
    const Constants *constants = coder->constants;
    uint32_t starts[V1_MOST_TABLES], frequencies[4], sum = 0, largest = constants->largest_gap;
    FewInts logits = {0};
    FOR_EACH_CONTEXT {
        starts[index] = table[index].offset + row_of(table + index, contexts[index].value) * size;
        logits += *(const FewInts *)(coder->weights + starts[index]);
    }
    int highest = logits[0];
    FOR_EACH_OF_FEW highest = at_least(highest, logits[token]);
    FOR_EACH_OF_FEW {
        uint32_t gap = (uint32_t)highest - logits[token];
        sum += frequencies[token] = constants->odds[gap < largest ? gap : largest];
    }
    uint64_t scale = scale_for(sum, size);
    uint32_t quantile = quantile_of(&coder->channel), start = 0, below = 0, frequency = 0, chosen = 0;
    int64_t remarks[4] = {0};
    FOR_EACH_OF_FEW {
        uint32_t own = token == size - 1 ? TOTAL - start : 1 + (frequencies[token] * scale >> 16);
        uint32_t holds = -(uint32_t)(quantile - start < own); /* a branch here could not be predicted */
        below |= start & holds, frequency |= own & holds, chosen |= token & holds;
        int64_t expected = own >> 8;
        remarks[token] = ((holds & ONE) - expected) * ((int64_t)1 << 32) + (expected * (ONE - expected) >> 16);
        start += own;
    }
    consume(&coder->channel, below, frequency);
    int64_t *all = coder->remarks;
    FOR_EACH_CONTEXT {
        if (size == 2) *(TwoRemarks *)(all + starts[index]) += (TwoRemarks){remarks[0], remarks[1]};
        else *(FourRemarks *)(all + starts[index]) += (FourRemarks){remarks[0], remarks[1], remarks[2], remarks[3]};
    }
    return chosen;
}

/* LANES tokens at a time. Lanes past the last token have a frequency of zero, and so change nothing. */
INLINE int read_many(V1Coder *coder, const Table *table, int first, int size, const int32_t *counts,
                     const V1Context *contexts,
                     int tables) {
    const Constants *constants = coder->constants;
    int32_t starts[V1_MOST_TABLES], slots[V1_MOST_TABLES][MOST_TOKENS], values[MOST_TOKENS];
    WideInt highest = spread_int(INT32_MIN), sum = {0};
    FOR_EACH_CONTEXT
        starts[index] = table[index].offset +
                        (contexts[index].each ? 0 : row_of(table + index,
                                                           contexts[index].value) * table[index].columns + first);
    FOR_EACH_PART {
        WideInt logits = counts ? look_up(constants->log_counts, load_part(counts + at, size - at), MOST_COUNT) :
            (WideInt){0};
        FOR_EACH_CONTEXT {
            const int32_t *weights = coder->weights + starts[index];
            if (contexts[index].each) {
                PART(slots[index]) = lesser(load_part(contexts[index].each + at, size - at), table[index].last_row);
                logits += look_up_few(weights, PART(slots[index]), table[index].last_row);
            } else {
                logits += *(const WideInt *)(weights + at);
            }
        }
        highest = greater(highest, choose_int(lane_numbers() < size - at, PART(values) = logits, highest));
    }
    uint32_t top = greatest(highest);
    FOR_EACH_PART
        sum += PART(values) = look_up(constants->odds, (WideInt)(top - (WideCount)PART(values)),
                                      constants->largest_gap) &
                              (lane_numbers() < size - at);
    uint32_t scale = scale_for(sum_of(sum), size), quantile = quantile_of(&coder->channel);
    sum = (WideInt){0};
    FOR_EACH_PART sum += PART(values) = (1 + scaled(PART(values), scale)) & (lane_numbers() < size - at);
    int32_t rest = TOTAL - sum_of(sum);
    FOR_EACH_PART PART(values) += rest & (lane_numbers() == size - 1 - at);
    int chosen = read_symbol(coder, (const uint32_t *)values, size, quantile);

    int64_t remarks[MOST_TOKENS], *all = coder->remarks;
    FOR_EACH_PART {
        WideCount expected = (WideCount)PART(values) >> 8;
        WideInt surprise = (ONE & (lane_numbers() == chosen - at)) - (WideInt)expected;
        WideRemarks part = __builtin_convertvector(surprise, WideRemarks) * ((int64_t)1 << 32) +
                           __builtin_convertvector(expected * (ONE - expected) >> 16, WideRemarks);
        *(WideRemarks *)(remarks + at) = part;
        FOR_EACH_CONTEXT if (!contexts[index].each) *(WideRemarks *)(all + starts[index] + at) += part;
    }
    FOR_EACH_TOKEN FOR_EACH_CONTEXT if (contexts[index].each) (all +
                                                               starts[index])[slots[index][token]] += remarks[token];
    return chosen;
}

/* One of the `size` tokens from `first` on. `counts` is NULL, or the number of values that each stands for. */
INLINE int read_token(V1Coder *coder, int element, int first, int size, const int32_t *counts, const V1Context *contexts,
                      int tables) {
    if (size <= 1) return 0;
    count_token(coder, element);
    return read_many(coder, coder->constants->elements[element].table, first, size, counts, contexts, tables);
}

/* The same for an element whose whole alphabet is two or four tokens. */
INLINE int read_choice(V1Coder *coder, int element, int size, const V1Context *contexts, int tables) {
    count_token(coder, element);
    return read_few(coder, coder->constants->elements[element].table, size, contexts, tables);
}
