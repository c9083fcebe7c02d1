/* A sheet's mesh: pyramids of coefficients to nodes, and one Adam step on those coefficients. */
#pragma once
#include "simd.h"

/* One tier of a pyramid. Tier 0 is the finest. `offset` is in nodes, and a multiple of four. */
typedef struct {
    int32_t offset, columns, rows;
    float step[4];
} Tier;

/* One keyframe's part in the mesh at some time. */
typedef struct {
    int32_t index;
    float weight, rate, penalty;
    float first_bias, second_bias; /* Adam's corrections for its young moments */
} Keyframe;

INLINE ptrdiff_t tier_end(const Tier *tier) { return tier->offset + (tier->columns * tier->rows + 3) / 4 * 4; }

INLINE Wide tier_step(const Tier *tier) {
    Wide step;
    for (int lane = 0; lane < LANES; lane++) step[lane] = tier->step[lane % 4];
    return step;
}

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
        Wide step = tier_step(tier);
        for (ptrdiff_t at = 4 * (ptrdiff_t)tier->offset, end = 4 * tier_end(tier); at < end; at += LANES) {
            Wide sum = {0};
            for (int key = 0; key < count; key++)
                sum += keyframes[key].weight * *(const Wide *)(coefficients + keyframes[key].index * size + at);
            *(Wide *)((float *)pyramid + at) = sum * step;
        }
    }
    for (int level = depth - 2; level >= 0; level--) {
        const Tier *fine = tiers + level;
        FOR_EACH_CHILD(*child += 0.25f * (above[left] + above[right] + below[left] + below[right]);)
    }
}

#define FIRST_DECAY 0.9f
#define SECOND_DECAY 0.99f

/* `pyramid` holds the gradient of the mesh in tier 0 and zeros elsewhere. Tiers from `free_depth[keyframe]` on
 * are frozen. The penalty's slope is `penalty / (|level| + 1/2)`, applied as a proximal step to give true zeros. */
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
            Wide step = tier_step(tier) * fixed.weight;
            for (ptrdiff_t at = 4 * (ptrdiff_t)tier->offset, end = 4 * tier_end(tier); at < end; at += LANES) {
                Wide gradient = *(Wide *)((float *)pyramid + at) * step, level = *(Wide *)(levels + at);
                Wide first = FIRST_DECAY * *(Wide *)(firsts + at) + (1 - FIRST_DECAY) * gradient;
                Wide second = SECOND_DECAY * *(Wide *)(seconds + at) + (1 - SECOND_DECAY) * gradient * gradient;
                Wide slope = fixed.penalty / (wide_abs(level) + 0.5f);
                Wide pace = fixed.rate / wide_sqrt(second * fixed.second_bias + slope * slope + 1e-12f);
                *(Wide *)(levels + at) = shrink(level - pace * first * fixed.first_bias, pace * slope);
                *(Wide *)(firsts + at) = first;
                *(Wide *)(seconds + at) = second;
            }
        }
    }
    restore_denormals(mode);
}
