/* The traits of one layer's primitives, read in turn. Each step fills in `levels` and `traits`. */
#pragma once
#include "coder.h"
#include "neighbours.h"
#include "../quantiser.h"

enum { V1_SCALE_BIN = OCTAVE / 2, V1_FORMS = 60, V1_ASPECT_BINS = 13, V1_ANGLE_BINS = 16, V1_START_BINS = 12 };
enum { WHOLE_LIFE = 13, LUMA_TOKENS = 14, V1_MOST_SHEETS = 32 };

typedef struct {
    int first, size;
} Range;

/* What is known of one primitive besides its levels and traits. */
typedef struct {
    Near near;
    int32_t corner[2], rank, frames, weight; /* `weight` is the sum of its neighbours' */
    uint32_t left;                           /* of its squared norm, for the colours still to come */
} Member;

typedef struct {
    V1Coder *coder;
    int count;
    Level *levels;
    V1Traits *traits;
    Member *members;
    Bin *bins;               /* two for each primitive */
    int32_t *values, *sizes; /* one for each */
} Layer;

/* Runs the statements with each primitive's `row`, `level`, `own` traits and `member` in scope. */
#define FOR_EACH_MEMBER(...)                                           \
    for (int row = 0; row < layer->count; row++) {                     \
        __attribute__((unused)) Level *level = layer->levels + row;    \
        __attribute__((unused)) V1Traits *own = layer->traits + row;     \
        __attribute__((unused)) Member *member = layer->members + row; \
        __VA_ARGS__;                                                   \
    }

INLINE int power_of(const Level *level) { return at_most(level->strength / 2, 7); }

/* `votes` has room for whole vectors. */
INLINE void to_contexts(int32_t *votes, int size) { FOR_EACH_PART PART(votes) = wide_half_octaves(PART(votes) >> 2); }

static void read_strength(Layer *layer, Range range) {
    int32_t above_least[STRENGTHS] = {0}, strengths[STRENGTHS] = {0}, size = range.size;
    FOR_EACH_TOKEN above_least[token] = token, strengths[token] = token + range.first;
    FOR_EACH_MEMBER(
        int token = read_token(layer->coder, V1_STRENGTH, 0, size, NULL, V1_CONTEXTS(EACH(above_least), EACH(strengths)));
        own->strength = level->strength = range.first + token)
    adapt(layer->coder, V1_STRENGTH);
}

static void read_sheet(Layer *layer, int size) {
    int32_t numbers[V1_MOST_SHEETS] = {0};
    FOR_EACH_TOKEN numbers[token] = token;
    FOR_EACH_MEMBER(
        int32_t votes[V1_MOST_SHEETS] = {0};
        FOR_EACH_NEIGHBOUR(&member->near, votes[other->sheet] += *weight)
        FOR_EACH_PART PART(votes) = lesser(wide_half_octaves(PART(votes) >> 2), 19) +
            20 * lesser(lane_numbers() + at, 2);
        int sheet = read_token(layer->coder, V1_SHEET, 0, size, NULL, V1_CONTEXTS(EACH(numbers), EACH(votes)));
        own->sheet = level->sheet = sheet;
        FOR_EACH_NEIGHBOUR(&member->near, *weight *= 1 + 3 * (other->sheet == sheet)))
    adapt(layer->coder, V1_SHEET);
}

static void read_form(Layer *layer, Range strengths, Range range) {
    int32_t firsts[STRENGTHS][V1_FORMS], counts[STRENGTHS][V1_FORMS], places[4][V1_FORMS], size = range.size;
    int32_t bin_of[MOST_TOKENS] = {0}, kind_of[MOST_TOKENS] = {0};
    FOR_EACH_TOKEN {
        int bin = bin_of[token] = (range.first + token) / 3, kind = kind_of[token] = (range.first + token) % 3;
        for (int strength = strengths.first; strength < strengths.first + strengths.size; strength++) {
            int step = scale_step(layer->coder->constants->quantiser, strength, kind);
            firsts[strength][token] = ceil_divide(bin * V1_SCALE_BIN, step);
            counts[strength][token] = ceil_divide((bin + 1) * V1_SCALE_BIN, step) - firsts[strength][token];
        }
        for (int rank = 0; rank < 4; rank++) places[rank][token] = rank * 8 + 8 * token / size;
    }
    FOR_EACH_MEMBER(
        int32_t forms[MOST_TOKENS] = {0}, scales[32] = {0}, kinds[LANES] = {0};
        int32_t by_scale[MOST_TOKENS] = {0}, by_kind[MOST_TOKENS] = {0};
        FOR_EACH_NEIGHBOUR(&member->near, forms[other->form] += *weight, scales[other->scale] += *weight,
                           kinds[other->kind] += *weight)
        to_contexts(forms, V1_FORMS), to_contexts(scales, V1_FORMS / 3), to_contexts(kinds, 3);
        FOR_EACH_PART {
            PART(by_scale) = look_up_few(scales, PART(bin_of), V1_FORMS / 3 - 1);
            PART(by_kind) = look_up_few(kinds, PART(kind_of), 2);
        }
        int token = read_token(layer->coder, V1_FORM, range.first, size, counts[level->strength],
                               V1_CONTEXTS(ALL(power_of(level)), EACH(forms + range.first), EACH(by_scale),
                                        EACH(by_kind), EACH(places[member->rank]),
                                        ALL(at_most(level->sheet, 2))));
        own->form = range.first + token, own->scale = own->form / 3, own->kind = level->kind = own->form % 3;
        layer->bins[row] = (Bin){firsts[level->strength][token], counts[level->strength][token]};
        int scale = own->scale, sum = 0;
        FOR_EACH_NEIGHBOUR(&member->near, sum += *weight *= 1 + 2 * (abs(other->scale - scale) <= 2))
        member->weight = sum)
    adapt(layer->coder, V1_FORM);
    read_within(layer->coder, layer->bins, layer->count, "a packet has a scale that cannot occur");
    FOR_EACH_MEMBER(level->scale = layer->bins[row].first)
}

static void read_aspect(Layer *layer) {
    const Constants *constants = layer->coder->constants;
    int32_t bounds[STRENGTHS][V1_ASPECT_BINS + 1];
    for (int strength = 0; strength < STRENGTHS; strength++)
        for (int bin = 0; bin <= V1_ASPECT_BINS; bin++)
            bounds[strength][bin] = ceil_divide(constants->quantiser->least_aspect + V1_SCALE_BIN * bin,
                                                aspect_step(constants->quantiser, strength));
    FOR_EACH_MEMBER(
        int32_t votes[16] = {0}, stretch = 0;
        FOR_EACH_NEIGHBOUR(&member->near, votes[other->aspect] += *weight, stretch += other->aspect * *weight)
        to_contexts(votes, V1_ASPECT_BINS);
        own->aspect = read_bin(layer->coder, V1_ASPECT, V1_ASPECT_BINS, bounds[level->strength], layer->bins + row,
                               V1_CONTEXTS(ALL(own->form), ALL(power_of(level) * 3 + level->kind), EACH(votes),
                                        ALL(stretch * 2 / (member->weight + 1)))))
    adapt(layer->coder, V1_ASPECT);
    read_within(layer->coder, layer->bins, layer->count, "a packet has a aspect that cannot occur");
    FOR_EACH_MEMBER(level->aspect = layer->bins[row].first)
}

/* Spreads votes to the angles `reach` bins away, and gives each angle's share of them as a context. */
INLINE void widen_votes(const int32_t *votes, int reach, int stretch, int32_t *restrict wide,
                        int32_t *restrict shares) {
    int32_t size = V1_ANGLE_BINS, quotients[V1_ANGLE_BINS];
    WideInt sums = {0};
    FOR_EACH_PART {
        WideInt later = (lane_numbers() + at + reach) & (size - 1),
            earlier = (lane_numbers() + at - reach) & (size - 1);
        sums += PART(wide) = 2 * PART(votes) + look_up_few(votes, later, size - 1) +
            look_up_few(votes, earlier, size - 1);
    }
    double sum = sum_of(sums) + 256;
    FOR_EACH_TOKEN quotients[token] = 128.0 * wide[token] / sum;
    FOR_EACH_PART PART(shares) = lesser(wide_half_octaves(PART(quotients)), 13) + 14 * stretch;
}

static void read_angle(Layer *layer) {
    FOR_EACH_MEMBER(
        int32_t votes[V1_ANGLE_BINS] = {0}, wide[2][V1_ANGLE_BINS], shares[2][V1_ANGLE_BINS], bounds[V1_ANGLE_BINS + 1];
        int count = angle_count(layer->coder->constants->quantiser, level), stretch = clip(own->aspect / 2 - 1, 0, 3);
        for (int bin = 0; bin <= V1_ANGLE_BINS; bin++) bounds[bin] = (bin * count + V1_ANGLE_BINS - 1) / V1_ANGLE_BINS;
        FOR_EACH_NEIGHBOUR(&member->near, votes[other->angle] += *weight * clip(other->aspect - 2 + (other->kind > 0),
                                                                                0, 4))
        widen_votes(votes, 1, stretch, wide[0], shares[0]);
        widen_votes(wide[0], 2, stretch, wide[1], shares[1]);
        for (int at = 0; at < V1_ANGLE_BINS; at += LANES)
            PART(votes) = lesser(wide_half_octaves(PART(votes) >> 4), 19) + 20 * stretch;
        own->angle = read_bin(layer->coder, V1_ANGLE, V1_ANGLE_BINS, bounds, layer->bins + row,
                              V1_CONTEXTS(ALL(stretch), EACH(votes), EACH(shares[0]), EACH(shares[1]))))
    adapt(layer->coder, V1_ANGLE);
    read_within(layer->coder, layer->bins, layer->count, "a packet has a angle that cannot occur");
    FOR_EACH_MEMBER(level->angle = layer->bins[row].first)
}

static void read_centre(Layer *layer, const Cells *cells) {
    int extent[2] = {cells->width, cells->height};
    FOR_EACH_MEMBER(
        centre_steps(layer->coder->constants->quantiser, level, level->centre); /* until the centre itself is known */
        for (int axis = 0; axis < 2; axis++) {
            int corner = member->corner[axis], step = level->centre[axis],
                first = ceil_divide(corner * SUBPIXELS, step);
            int end = ceil_divide(at_most(corner + (1 << cells->log), extent[axis]) * SUBPIXELS, step);
            layer->bins[2 * row + axis] = (Bin){first, end - first};
        })
    read_within(layer->coder, layer->bins, 2 * layer->count, "a packet has a centre that cannot occur");
    FOR_EACH_MEMBER(
        int x = layer->bins[2 * row].first, y = layer->bins[2 * row + 1].first;
        own->x = x * level->centre[0] / SUBPIXELS, own->y = y * level->centre[1] / SUBPIXELS;
        level->centre[0] = x, level->centre[1] = y)
}

static void read_length(Layer *layer, const int32_t *spans) {
    const Constants *constants = layer->coder->constants;
    FOR_EACH_MEMBER(
        int32_t votes[16] = {0}, bounds[WHOLE_LIFE + 2], span = spans[level->sheet], sum = 64;
        for (int bin = 0; bin <= WHOLE_LIFE; bin++)
            bounds[bin] = constants->quantiser->shorter_lives[level->strength][at_most(constants->length_edges[bin], span)];
        bounds[WHOLE_LIFE + 1] = bounds[WHOLE_LIFE] + 1;
        FOR_EACH_NEIGHBOUR(&member->near, int vote = *weight * (other->sheet == own->sheet);
                           votes[other->length] += vote, sum += vote)
        int whole = 16 * votes[WHOLE_LIFE] / sum;
        to_contexts(votes, WHOLE_LIFE + 1);
        own->length = read_bin(layer->coder, V1_LENGTH, WHOLE_LIFE + 1, bounds, layer->bins + row,
                               V1_CONTEXTS(ALL(at_most(half_octaves(span), 15) * 2 + (level->sheet > 0)),
                                        ALL(power_of(level)),
                                        ALL(own->scale), EACH(votes), ALL(whole))))
    adapt(layer->coder, V1_LENGTH);
    read_within(layer->coder, layer->bins, layer->count, "a packet has a length that cannot occur");
    FOR_EACH_MEMBER(level->length = layer->bins[row].first;
                    member->frames = life_length(constants->quantiser, level, spans[level->sheet]))
}

static void read_start(Layer *layer, const int32_t *spans) {
    FOR_EACH_MEMBER(
        int span = spans[level->sheet], size = V1_START_BINS;
        layer->bins[row] = (Bin){0, 1};
        if (member->frames >= span) continue;
        int32_t padded[18] = {0}, *votes = padded + 1, wide[16], bounds[V1_START_BINS + 1] = {0};
        int last = last_start(layer->coder->constants->quantiser, level, span);
        for (int bin = 1; bin < V1_START_BINS; bin++)
            bounds[bin] = 1 + ceil_divide((bin - 1) * (last - 1), V1_START_BINS - 2);
        bounds[V1_START_BINS] = last + 1;
        FOR_EACH_NEIGHBOUR(&member->near, int counted = (other->sheet == own->sheet) & (other->length < WHOLE_LIFE);
                           votes[other->start] += *weight * counted * (1 + 2 * (abs(other->length - own->length) <= 2)))
        FOR_EACH_PART PART(wide) = 2 * PART(votes) + PART(votes - 1) + PART(votes + 1);
        to_contexts(votes, size), to_contexts(wide, size);
        own->start = read_bin(layer->coder, V1_START, size, bounds, layer->bins + row,
                              V1_CONTEXTS(ALL(8 * member->frames / span * 2 + (level->sheet > 0)), EACH(votes),
                                       EACH(wide))))
    adapt(layer->coder, V1_START);
    read_within(layer->coder, layer->bins, layer->count, "a packet has a start that cannot occur");
    FOR_EACH_MEMBER(level->start = layer->bins[row].first)
}

INLINE void v1_spend(Member *member, int level) {
    int64_t left = member->left - (int64_t)level * level;
    member->left = left > 0 ? left : 0;
}

static void read_luma(Layer *layer) {
    V1Coder *coder = layer->coder;
    FOR_EACH_MEMBER(
        int coloured = 0, shift = at_least(level->strength - 6, 0) >> 1;
        FOR_EACH_NEIGHBOUR(&member->near, coloured += ((other->chroma[0] & 1) + (other->chroma[1] & 1)) * *weight)
        int leading = read_token(coder, V1_LUMA, 0, LUMA_TOKENS, NULL,
                                 V1_CONTEXTS(ALL(level->strength - 2 * shift), ALL(own->scale),
                                          ALL(16 * coloured / (2 * member->weight + 64))));
        layer->bins[row] = (Bin){leading << shift, 1 << shift})
    adapt(coder, V1_LUMA);
    read_within(coder, layer->bins, layer->count, "a packet has a luma that cannot occur");
    FOR_EACH_MEMBER(
        int size = layer->bins[row].first, lean = 0, sum = 0;
        member->left = 1u << level->strength;
        if (!size) continue;
        FOR_EACH_NEIGHBOUR(&member->near,
                           int alike = (other->kind == own->kind) &
                               ((own->kind != EDGE) | (abs(other->angle - own->angle) <= 2));
                           sum += *weight * alike, lean += *weight * alike * other->luma)
        level->colour[0] = with_modelled_sign(coder, V1_LUMA_SIGN, size,
                                              V1_CONTEXTS(ALL(leaning(lean, sum) * 3 + level->kind)));
        own->luma = sign_of(level->colour[0]);
        v1_spend(member, size))
    adapt(coder, V1_LUMA_SIGN);
}

/* `channel` is 0 for blue and 1 for red. Signs are coded against luma's. */
static void read_chroma(Layer *layer, int channel, int element, int sign_element) {
    V1Coder *coder = layer->coder;
    FOR_EACH_MEMBER(
        int used = 0, room = layer->sizes[row] = half_octaves(member->left) / 2,
            before = channel ? level->colour[1] : 0;
        FOR_EACH_NEIGHBOUR(&member->near, used += (other->chroma[channel] & 1) * *weight)
        layer->values[row] = read_small(coder, element,
                                        V1_CONTEXTS(ALL(at_most(level->strength, 11) * 12 + at_most(room, 11)),
                                                 ALL(own->scale),
                                                 ALL(16 * used / (member->weight + 64)),
                                                 ALL(at_most(abs(before), 3) * 2 + (own->luma != 0)))))
    finish_magnitudes(coder, element, layer->values, layer->count, layer->sizes, 0);
    FOR_EACH_MEMBER(
        if (!layer->values[row]) continue;
        int lean = 0, with_blue = 0, before = channel ? own->chroma[0] : 0;
        FOR_EACH_NEIGHBOUR(&member->near, lean += other->chroma[channel] * *weight,
                           with_blue += other->chroma[channel] * other->chroma[0] * *weight)
        int agreeing = before ? leaning(with_blue, member->weight) : 0;
        int value = with_modelled_sign(coder, sign_element, layer->values[row],
                                       V1_CONTEXTS(ALL(leaning(lean, member->weight) * 2 + (own->luma != 0)),
                                                ALL(agreeing * 3 + before + 1)));
        level->colour[1 + channel] = own->luma < 0 ? -value : value;
        own->chroma[channel] = sign_of(value);
        v1_spend(member, value))
    adapt(coder, sign_element);
}

/* The path's four terms, then the fade. Lives too short to show a term do not have it. */
static void read_motion(Layer *layer) {
    V1Coder *coder = layer->coder;
    Bin *stirring = layer->bins;
    FOR_EACH_MEMBER(
        int sum = 0;
        FOR_EACH_NEIGHBOUR(&member->near, sum += other->moving * *weight)
        stirring[row].first = 8 * sum / (member->weight + 64), layer->sizes[row] = power_of(level))
    for (int number = 0; number < 5; number++) {
        int element = number < 4 ? V1_PATH : V1_FADE, shortest = number / 2 == 1 ? 2 : 1;
        FOR_EACH_MEMBER(
            layer->values[row] = 0;
            if (member->frames <= shortest) continue;
            layer->values[row] = read_small(coder, element,
                                            V1_CONTEXTS(ALL(at_most(level->strength, 15) * 5 + number),
                                                     ALL(own->length * 3 + at_most(level->sheet, 2)),
                                                         ALL(stirring[row].first),
                                                     ALL(own->moving * 5 + number), ALL(own->form))))
        finish_magnitudes(coder, element, layer->values, layer->count, layer->sizes, 0);
        FOR_EACH_MEMBER(*(number < 4 ? level->path + number : &level->fade) = with_sign(coder, layer->values[row]);
                        own->moving += layer->values[row] != 0)
    }
}
