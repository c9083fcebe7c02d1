/* The field at one time, and its gradient. Lanes run over the hidden units. */
#pragma once
#include "records.h"

#define FIELD_BLOCK 32 /* primitives at a time, so that their hidden layer stays in the first-level cache */
#define FIELD_OUTPUTS 5
#define MOST_FIELD_INPUTS 44

/* The weights are space[inputs][units], nodes[count of nodes][units] and head[FIELD_OUTPUTS][units].
 * The gate's logit rides along as one more unit, whose column of `head` is zero. */
typedef struct {
    int32_t bands, inputs, units; /* inputs are padded to a multiple of 4, and units to one of 32 */
    int32_t gate_unit, nodes;
    float gate_logit; /* the part that depends on time */
    Point size;       /* of the picture */
} FieldPass;

typedef float FieldInputs[MOST_FIELD_INPUTS][FIELD_BLOCK];

INLINE Wide sine_of_turns(Wide turns) {
    turns -= (turns + 12582912.0f) - 12582912.0f; /* the nearest whole number */
    Wide x = (float)(2 * M_PI) * wide_larger(wide_smaller(turns, 0.5f - turns), -0.5f - turns), square = x * x;
    return x * (1 + square * (-1 / 6.0f + square * (1 / 120.0f + square * (-1 / 5040.0f + square * (1 / 362880.0f)))));
}

static void encode_block(const Point *centres, int count, const FieldPass *pass, FieldInputs inputs) {
    int bands = pass->bands;
    for (int row = 0; row < FIELD_BLOCK; row++) {
        inputs[0][row] = row < count ? 2 * centres[row].x / pass->size.x - 1 : 0;
        inputs[1][row] = row < count ? 2 * centres[row].y / pass->size.y - 1 : 0;
        inputs[2 + 4 * bands][row] = 1, inputs[3 + 4 * bands][row] = 0;
    }
    for (int axis = 0; axis < 2; axis++) {
        for (int band = 0; band < bands; band++) {
            for (int row = 0; row < FIELD_BLOCK; row += LANES) {
                Wide turns = *(Wide *)(inputs[axis] + row) * (0.25f * (1 << band));
                *(Wide *)(inputs[2 + axis * bands + band] + row) = sine_of_turns(turns);
                *(Wide *)(inputs[2 + (2 + axis) * bands + band] + row) = sine_of_turns(turns + 0.25f);
            }
        }
    }
}

/* Sets or adds to out[row][unit] the sum over k of left[row * row_stride + k * k_stride] * right[k][unit]. */
INLINE void multiply(const float *left, int row_stride, int k_stride, const float *right, int rows, int depth, int units,
                     int adding, float *out) {
    for (int unit = 0; unit < units; unit += 2 * LANES) {
        for (int top = 0; top < rows; top += 4) {
            Wide sums[4][2] = {0};
            for (int k = 0; k < depth; k++) {
                const Wide *from = (const Wide *)(right + k * units + unit);
                for (int row = 0; row < 4; row++) {
                    float factor = left[(top + row) * row_stride + k * k_stride];
                    sums[row][0] += factor * from[0], sums[row][1] += factor * from[1];
                }
            }
            for (int row = 0; row < 4; row++) {
                Wide *to = (Wide *)(out + (top + row) * units + unit);
                if (adding) sums[row][0] += to[0], sums[row][1] += to[1];
                to[0] = sums[row][0], to[1] = sums[row][1];
            }
        }
    }
}

/* The state is the sum over the nodes of weight * relu(hidden + node). `hidden` has room for whole blocks. */
EXPORT void solve_field(const Point *centres, int count, const FieldPass *pass, const float *space, const float *nodes,
                        const float *weights, const float *head, float *hidden, Offset *out) {
    int units = pass->units, node_count = pass->nodes;
    for (int start = 0; start < count; start += FIELD_BLOCK) {
        int rows = count - start < FIELD_BLOCK ? count - start : FIELD_BLOCK;
        float *block = hidden + (ptrdiff_t)start * units;
        FieldInputs inputs;
        encode_block(centres + start, rows, pass, inputs);
        multiply(inputs[0], 1, FIELD_BLOCK, space, FIELD_BLOCK, pass->inputs, units, 0, block);
        for (int top = 0; top < rows; top += 4) {
            Wide sums[4][FIELD_OUTPUTS] = {0};
            for (int unit = 0; unit < units; unit += LANES) {
                Wide own[4], state[4] = {0};
                for (int row = 0; row < 4; row++) own[row] = *(Wide *)(block + (top + row) * units + unit);
                for (int node = 0; node < node_count; node++) {
                    Wide bias = *(const Wide *)(nodes + node * units + unit);
                    for (int row = 0; row < 4; row++) state[row] += weights[node] * wide_larger(own[row] + bias, spread(0));
                }
                for (int output = 0; output < FIELD_OUTPUTS; output++)
                    for (int row = 0; row < 4; row++)
                        sums[row][output] += state[row] * *(const Wide *)(head + output * units + unit);
            }
            for (int row = 0; row < 4 && top + row < rows; row++) {
                float logit = block[(top + row) * units + pass->gate_unit] + pass->gate_logit;
                out[start + top + row] = (Offset){{total(sums[row][0]), total(sums[row][1])},
                                                  {total(sums[row][2]), total(sums[row][3]), total(sums[row][4])},
                                                  2 / (1 + expf(-logit))};
            }
        }
    }
}

/* Adds to the gradients of the weights, from those of the offsets. `hidden` is as solve_field left it. */
EXPORT void field_gradient(const Point *centres, int count, const FieldPass *pass, const float *nodes,
                           const float *weights, const float *head, const float *hidden, const Offset *offsets,
                           const Offset *by_offsets, float *by_space, float *by_nodes, float *by_head) {
    unsigned mode = flush_denormals();
    int units = pass->units, node_count = pass->nodes;
    for (int start = 0; start < count; start += FIELD_BLOCK) {
        int rows = count - start < FIELD_BLOCK ? count - start : FIELD_BLOCK;
        const float *block = hidden + (ptrdiff_t)start * units;
        float by[FIELD_BLOCK][FIELD_OUTPUTS + 1] = {0}, by_hidden[FIELD_BLOCK * units] __attribute__((aligned(64)));
        memcpy(by, by_offsets + start, rows * sizeof(Offset));
        for (int top = 0; top < rows; top += 4) {
            for (int unit = 0; unit < units; unit += LANES) {
                Wide own[4], by_state[4] = {0}, slope[4] = {0}, state[4] = {0};
                for (int row = 0; row < 4; row++) {
                    own[row] = *(const Wide *)(block + (top + row) * units + unit);
                    for (int output = 0; output < FIELD_OUTPUTS; output++)
                        by_state[row] += by[top + row][output] * *(const Wide *)(head + output * units + unit);
                }
                for (int node = 0; node < node_count; node++) {
                    Wide bias = *(const Wide *)(nodes + node * units + unit), by_node = {0};
                    for (int row = 0; row < 4; row++) {
                        Wide weight = (Wide)((WideInt)spread(weights[node]) & (own[row] > -bias));
                        slope[row] += weight, state[row] += weight * bias, by_node += weight * by_state[row];
                    }
                    *(Wide *)(by_nodes + node * units + unit) += by_node;
                }
                for (int row = 0; row < 4; row++) {
                    state[row] += slope[row] * own[row];
                    *(Wide *)(by_hidden + (top + row) * units + unit) = slope[row] * by_state[row];
                }
                for (int output = 0; output < FIELD_OUTPUTS; output++) {
                    Wide sum = {0};
                    for (int row = 0; row < 4; row++) sum += by[top + row][output] * state[row];
                    *(Wide *)(by_head + output * units + unit) += sum;
                }
            }
        }
        for (int row = 0; row < rows; row++) {
            float gate = offsets[start + row].gate;
            by_hidden[row * units + pass->gate_unit] = by[row][FIELD_OUTPUTS] * gate * (1 - 0.5f * gate);
        }
        FieldInputs inputs;
        encode_block(centres + start, rows, pass, inputs);
        multiply(inputs[0], FIELD_BLOCK, 1, by_hidden, pass->inputs, rows, units, 1, by_space);
    }
    restore_denormals(mode);
}
