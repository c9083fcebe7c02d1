/* A sheet's mesh: pyramids of coefficients to nodes, and one Adam step on those coefficients. */
#pragma once
#include "simd.h"

/* One tier of a pyramid. Tier 0 is the finest. `offset` is in nodes, and a multiple of four. */
typedef struct {
    int32_t offset, columns, rows;
    float step;
} Tier;

/* One keyframe's part in the mesh at some time. */
typedef struct {
    int32_t index;
    float weight, rate, penalty, support, softest;
    float first_bias, second_bias; /* Adam's corrections for its young moments */
} Keyframe;

INLINE ptrdiff_t tier_end(const Tier *tier) { return tier->offset + (tier->columns * tier->rows + 3) / 4 * 4; }

/* A node's four lanes are x and y, then two for training. In coefficients those hold what earlier stages have sent of
 * x and y, and in first moments the curvature of the error in each. */
static const float IS_SHIFT[16] = {1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0, 1, 1, 0, 0};

INLINE Wide sent_of(Wide level) { return within_quads(level, 1, 2); }

/* The two coarser nodes whose mean is fine node `index`. */
INLINE int parent_before(int index) { return index / 2; }
INLINE int parent_after(int index, int count) { return (index + 1) / 2 < count ? (index + 1) / 2 : count - 1; }

/* Runs the statements for each node of tier `fine`, with its four parents in tier `fine + 1` in scope. */
#define FOR_EACH_CHILD(...)                                                                           \
    const Tier *coarse = fine + 1;                                                                    \
    for (int row = 0; row < fine->rows; row++) {                                                      \
        Quad *child = pyramid + fine->offset + (ptrdiff_t)row * fine->columns;                        \
        Quad *above = pyramid + coarse->offset + parent_before(row) * coarse->columns;                \
        Quad *below = pyramid + coarse->offset + parent_after(row, coarse->rows) * coarse->columns;   \
        for (int column = 0; column < fine->columns; column++, child++) {                             \
            int left = parent_before(column), right = parent_after(column, coarse->columns);          \
            __VA_ARGS__                                                                               \
        }                                                                                             \
    }

/* Sums the keyframes' coefficients[keyframe][node] into `pyramid`, whose tier 0 then holds the mesh. */
EXPORT void sum_mesh(const float *coefficients, const Keyframe *keyframes, int count, const Tier *tiers, int depth,
                     Quad *pyramid) {
    ptrdiff_t size = 4 * tier_end(tiers + depth - 1);
    for (const Tier *tier = tiers; tier < tiers + depth; tier++) {
        for (ptrdiff_t at = 4 * (ptrdiff_t)tier->offset, end = 4 * tier_end(tier); at < end; at += LANES) {
            Wide sum = {0};
            for (const Keyframe *key = keyframes; key < keyframes + count; key++) {
                Wide level = *(const Wide *)(coefficients + key->index * size + at);
                sum += key->weight * level;
            }
            *(Wide *)((float *)pyramid + at) = sum * tier->step;
        }
    }
    for (int level = depth - 2; level >= 0; level--) {
        const Tier *fine = tiers + level;
        FOR_EACH_CHILD(*child += 0.25f * (above[left] + above[right] + below[left] + below[right]);)
    }
}

#define HAT_ENERGY 0.44f /* the mean square of a node's weight, over its mean */
#define FIRST_DECAY 0.9f
#define SECOND_DECAY 0.99f

/* `pyramid` holds the gradient of the mesh in tier 0 and zeros elsewhere. Tiers from `free_depth[keyframe]` on
 * are frozen. The penalty's slope is `penalty / (|change| + 1/2)`, applied as a proximal step to give true zeros. */
EXPORT void learn_mesh(float *coefficients, float *first_moments, float *second_moments, const Keyframe *keyframes,
                       const int32_t *free_depth, int count, const Tier *tiers, int depth, Quad *pyramid) {
    unsigned mode = flush_denormals();
    for (const Tier *fine = tiers; fine < tiers + depth - 1; fine++) {
        FOR_EACH_CHILD(Quad part = 0.25f * *child;
                       above[left] += part; above[right] += part; below[left] += part; below[right] += part;)
    }
    ptrdiff_t size = 4 * tier_end(tiers + depth - 1);
    for (const Keyframe *key = keyframes; key < keyframes + count; key++) {
        float *levels = coefficients + key->index * size;
        float *firsts = first_moments + key->index * size, *seconds = second_moments + key->index * size;
        Keyframe fixed = *key;
        for (const Tier *tier = tiers; tier < tiers + free_depth[key->index]; tier++) {
            float step = tier->step * fixed.weight;
            Wide shifts = *(const Wide *)IS_SHIFT;
            Wide scale = shifts * step + (1 - shifts) * (HAT_ENERGY * fixed.support * step * step);
            Wide forget = (1 - FIRST_DECAY) * shifts + (1 - shifts) * (1 / larger(fixed.support, 2));
            for (ptrdiff_t at = 4 * (ptrdiff_t)tier->offset, end = 4 * tier_end(tier); at < end; at += LANES) {
                Wide gradient = *(Wide *)((float *)pyramid + at) * scale;
                Wide sent = sent_of(*(Wide *)(levels + at));
                Wide change = *(Wide *)(levels + at) - sent;
                Wide first = *(Wide *)(firsts + at), second = *(Wide *)(seconds + at);
                first += forget * (gradient - first);
                second += (1 - SECOND_DECAY) * (gradient * gradient - second);
                Wide slope = fixed.penalty / (wide_abs(change) + 0.5f);
                Wide noise = second * fixed.second_bias + slope * slope + 1e-12f;
                Wide pace = shifts * fixed.rate / wide_sqrt(noise * (within_quads(first, 1, 2) + fixed.softest));
                *(Wide *)(levels + at) = sent + shrink(change - pace * first * fixed.first_bias, pace * slope);
                *(Wide *)(firsts + at) = first;
                *(Wide *)(seconds + at) = second;
            }
        }
    }
    restore_denormals(mode);
}
