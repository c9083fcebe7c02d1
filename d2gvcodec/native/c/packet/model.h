/* The probability model. A value is a few binary decisions, each at a node. A decision's logit is the sum of one
 * weight from each of the value's rows, and each of those weights then moves against the error. */
#pragma once
#include "channel.h"

enum { MOST_TABLES = 5, REACHES = 2, MOST_ROWS = MOST_TABLES + REACHES };
enum { LOGIT_SHIFT = 5, NOISE_STEP = 2531 };

/* The syntax elements, in the order of priors.json. */
enum {
    OF_SETTING, OF_LIGHTING, OF_WEIGHT, OF_HEAD,
    OF_COUNT, OF_SIDE, OF_SPLIT,
    OF_STRENGTH, OF_CARRIED, OF_SHEET, OF_KIND, OF_SCALE, OF_ASPECT, OF_ANGLE, OF_CENTRE, OF_WHOLE, OF_LENGTH, OF_START,
    OF_LUMA, OF_CHROMA, OF_CHROMA_SIGN, OF_MOVING, OF_MOTION,
    OF_TIER, OF_AREA, OF_NODE, OF_NODE_SIGN,
    OF_CORRECTED, OF_CORRECTION, OF_CORRECTION_SIGN,
    ELEMENTS
};

/* In how many regions around its place, from the widest, an element has rows. */
enum { NO_REGION, WIDE_REGION, BOTH_REGIONS };

typedef struct {
    int32_t first[MOST_TABLES], last_row[MOST_TABLES]; /* of each table, among the GoP's weights */
    int32_t in_region;                                 /* where its rows begin among a region's weights */
    int32_t table_shift, region_shift;                 /* a row moves by the error over 2 to this power */
} Element;

/* What one packet is coded with. Its parts run one after the other, though maybe on different threads. */
typedef struct {
    Channel channel;
    const Element *elements;
    const uint16_t *chances; /* by the logit's upper 11 bits, as an unsigned number */
    int16_t *weights;        /* the GoP's: [element][table][row][node] */
    double *ledger;          /* NULL, or the bits written for each element */
    float *slopes;           /* NULL, or [weight][the sum of errors, the sum of variances], for fitting priors */
    int64_t work;            /* that the packet may still ask for */
    int32_t fineness, has_primitives, has_meshes, has_corrections;
    int32_t noise;             /* rounds the weights' moves up or down */
    int16_t *regions[REACHES]; /* the weights of the place at hand: [element][variant][node] */
} Coder;

/* Runs `statement` with `coder` as a copy that is known to read, where it does. The compiler then keeps the copy in
 * registers, and leaves out all that only a writer needs. What `statement` calls with the copy must be inlined. */
#define SPECIALISED(statement)              \
    if (coder->channel.writing) {           \
        statement;                          \
    } else {                                \
        Coder *original = coder;            \
        Coder copy = *original;             \
        Coder *coder = &copy;               \
        copy.channel.writing = 0;           \
        statement;                          \
        original->channel = copy.channel;   \
        original->noise = copy.noise;       \
        original->work = copy.work;         \
    }

typedef struct {
    int element, regions, variant, tables, values[MOST_TABLES];
} Contexts;

#define CONTEXTS(element, regions, variant, ...) \
    ((Contexts){element, regions, variant, sizeof((int[]){__VA_ARGS__}) / sizeof(int), {__VA_ARGS__}})
#define FOR_EACH_ROW _Pragma("GCC unroll 7") for (int row = 0; row < contexts.tables + contexts.regions; row++)
#define FOR_EACH_OCTET _Pragma("GCC unroll 2") for (int octet = 0; octet < nodes / 8; octet++)

/* Eight nodes of a row. Sums of weights wrap around, which is why these are unsigned. */
typedef uint16_t Octet __attribute__((vector_size(16), aligned(2)));
typedef int16_t SignedOctet __attribute__((vector_size(16)));

/* Contexts past a table's end use its last row, so no value can reach outside the weights. */
INLINE void find_weights(Coder *coder, Contexts contexts, int nodes, int16_t **rows) {
    const Element *element = coder->elements + contexts.element;
    FOR_EACH_ROW {
        if (row < contexts.tables) {
            uint32_t value = contexts.values[row], last = element->last_row[row];
            rows[row] = coder->weights + element->first[row] + (value < last ? value : last) * nodes;
        } else {
            rows[row] = coder->regions[row - contexts.tables] + element->in_region + contexts.variant * nodes;
        }
    }
}

INLINE void sum_logits(Contexts contexts, int nodes, int16_t **rows, uint16_t *logits) {
    FOR_EACH_OCTET {
        Octet sum = {0};
        FOR_EACH_ROW sum += ((Octet *)rows[row])[octet];
        ((Octet *)logits)[octet] = sum >> LOGIT_SHIFT;
    }
}

/* No error is left at the least and the greatest chance, so weights do not grow without end. */
INLINE int error_of(int bit, int chance) { return 1 + (-bit & (CERTAIN - 2)) - chance; }

INLINE int decide_at(Coder *coder, int nodes, const uint16_t *logits, SignedOctet *errors, int node, int bit) {
    int chance = coder->chances[logits[node]];
    bit = code_decision(&coder->channel, chance, bit);
    FOR_EACH_OCTET {
        SignedOctet chosen = (SignedOctet){0, 1, 2, 3, 4, 5, 6, 7} + (int16_t)(8 * octet) == (int16_t)node;
        errors[octet] |= chosen & (int16_t)error_of(bit, chance);
    }
    return bit;
}

INLINE int next_noise(Coder *coder) { return coder->noise = (coder->noise + NOISE_STEP) & (CERTAIN - 1); }

static __attribute__((noinline)) void note_slope(Coder *coder, const int16_t *weight, int error) {
    float *sums = coder->slopes + 2 * (weight - coder->weights), share = (float)error / CERTAIN;
    sums[0] += share;
    sums[1] += fabsf(share) * (1 - fabsf(share));
}

static __attribute__((noinline)) void note_slopes(Coder *coder, const int16_t *weights, SignedOctet errors) {
    for (int node = 0; node < 8; node++)
        if (errors[node]) note_slope(coder, weights + node, errors[node]);
}

INLINE void move_weights(Coder *coder, Contexts contexts, int nodes, int16_t **rows, const SignedOctet *errors) {
    int table = coder->elements[contexts.element].table_shift, region = coder->elements[contexts.element].region_shift;
    int noise = next_noise(coder);
    FOR_EACH_OCTET {
        Octet in_table = (Octet)((errors[octet] + (int16_t)(noise >> (12 - table))) >> table);
        Octet in_region = (Octet)((errors[octet] + (int16_t)(noise >> (12 - region))) >> region);
        FOR_EACH_ROW ((Octet *)rows[row])[octet] += row < contexts.tables ? in_table : in_region;
    }
    if (RARELY(coder->channel.writing && coder->slopes))
        FOR_EACH_ROW if (row < contexts.tables) FOR_EACH_OCTET note_slopes(coder, rows[row] + 8 * octet, errors[octet]);
}

/* Books the bits written since the last call. */
INLINE void book(Coder *coder, int element) {
    if (!RARELY(coder->channel.writing && coder->ledger)) return;
    coder->ledger[element] += coder->channel.bits;
    coder->channel.bits = 0;
}

INLINE int code_flag(Coder *coder, Contexts contexts, int bit) {
    int table = coder->elements[contexts.element].table_shift, region = coder->elements[contexts.element].region_shift;
    int16_t *rows[MOST_ROWS];
    uint16_t logit = 0;
    find_weights(coder, contexts, 1, rows);
    FOR_EACH_ROW logit += *rows[row];
    int chance = coder->chances[logit >> LOGIT_SHIFT];
    bit = code_decision(&coder->channel, chance, bit);
    int error = error_of(bit, chance), noise = next_noise(coder);
    FOR_EACH_ROW *rows[row] += ((error * CERTAIN >> (row < contexts.tables ? table : region)) + noise) >> 12;
    if (RARELY(coder->channel.writing && coder->slopes))
        FOR_EACH_ROW if (row < contexts.tables) note_slope(coder, rows[row], error);
    book(coder, contexts.element);
    return bit;
}
