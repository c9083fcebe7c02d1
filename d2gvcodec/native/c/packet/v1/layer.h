/* One layer's primitives: a count for each cell of the canvas, then each trait of all of them. */
#pragma once
#include "traits.h"

static Range read_range(V1Coder *coder, int alphabet) {
    int low = v1_read_number(coder, 0, alphabet - 1);
    return (Range){low, v1_read_number(coder, low, alphabet - 1) + 1 - low};
}

static void read_counts(V1Coder *coder, const V1Traits *earlier, int known, const Cells *cells, Range strengths,
                        Range forms,
                        int32_t *counts) {
    void *blocks = NULL;
    size_t total = cells->rows * cells->columns;
    int density = v1_read_number(coder, 0, 15), alikes = 0, recents = 0;
    int32_t *all = borrow(coder, &blocks, 3 * total, sizeof *all);
    uint8_t *crowds = borrow(coder, &blocks, 7 * total, 1);
    if (!coder->channel.fault) {
        int32_t *alike = all + total, *recent = alike + total;
        for (const V1Traits *other = earlier; other < earlier + known; other++) {
            int cell = cell_of(cells, other), is_recent = other->strength <= strengths.first + strengths.size;
            int is_alike = (other->form >= forms.first - 3) & (other->form < forms.first + forms.size + 3);
            all[cell]++, alike[cell] += is_alike, recent[cell] += is_recent;
            alikes += is_alike, recents += is_recent;
        }
        densities(all, counts, cells, known, 3, crowds);
        densities(alike, counts, cells, alikes, 2, crowds + 3 * total);
        densities(recent, counts, cells, recents, 2, crowds + 5 * total);
        for (const uint8_t *crowd = crowds; crowd < crowds + total; crowd++)
            counts[crowd - crowds] = read_small(coder, V1_COUNT,
                                                V1_CONTEXTS(ALL(density), ALL(crowd[0]), ALL(crowd[total]),
                                                         ALL(crowd[2 * total]),
                                                         ALL(crowd[3 * total]), ALL(crowd[4 * total]),
                                                             ALL(crowd[6 * total])));
        finish_magnitudes(coder, V1_COUNT, counts, total, NULL, density);
    }
    release(&blocks);
}

static void place_members(Member *member, const int32_t *counts, const Cells *cells, const Neighbourhood *all) {
    for (int row = 0; row < cells->rows; row++) {
        for (int column = 0; column < cells->columns; column++, counts++) {
            for (int rank = 0; rank < *counts; rank++, member++) {
                find_nearest(all, cells, row, column, &member->near);
                member->corner[0] = column << cells->log, member->corner[1] = row << cells->log;
                member->rank = *counts == 1 ? 0 : rank == 0 ? 1 : rank == *counts - 1 ? 2 : 3;
            }
        }
    }
}

/* Returns the number of primitives, or zero after a fault. `levels` and `traits` have room for `room`.
 * The canvas is `width` by `height`, and `spans` holds the frames of each of the `sheets`. */
EXPORT int v1_read_layer(V1Coder *coder, const V1Traits *earlier, int known, int width, int height, const int32_t *spans,
                      int sheets, int room, Level *levels, V1Traits *traits) {
    const Constants *constants = coder->constants;
    Range strengths = read_range(coder, STRENGTHS), forms = read_range(coder, V1_FORMS);
    int log = v1_read_number(coder, 2, 17);
    Cells cells = {width, height, log, ceil_divide(width, 1 << log), ceil_divide(height, 1 << log)};
    int64_t total = (int64_t)cells.rows * cells.columns, count = 0;
    v1_require(coder, total <= constants->most_cells && total <= constants->cells_for_a_byte * coder->channel.size,
            "a packet has too many cells");
    if (coder->channel.fault) return 0;

    void *blocks = NULL;
    int32_t *counts = borrow(coder, &blocks, total, sizeof *counts);
    if (!counts) return 0;
    read_counts(coder, earlier, known, &cells, strengths, forms, counts);
    for (int cell = 0; cell < total; cell++) count += counts[cell];
    v1_require(coder, count <= room, "a packet has too many primitives");
    if (coder->channel.fault) count = 0;
    Layer layer = {.coder = coder, .count = count, .levels = levels, .traits = traits};
    layer.members = borrow(coder, &blocks, count, sizeof(Member));
    layer.bins = borrow(coder, &blocks, 2 * count, sizeof(Bin));
    layer.values = borrow(coder, &blocks, count, sizeof(int32_t));
    layer.sizes = borrow(coder, &blocks, count, sizeof(int32_t));
    Neighbourhood all = sort_earlier(coder, &blocks, earlier, known, &cells);
    if (!coder->channel.fault && count) {
        memset(levels, 0, count * sizeof *levels);
        memset(traits, 0, count * sizeof *traits);
        place_members(layer.members, counts, &cells, &all);
        read_strength(&layer, strengths);
        read_sheet(&layer, sheets);
        read_form(&layer, strengths, forms);
        read_aspect(&layer);
        read_angle(&layer);
        read_centre(&layer, &cells);
        read_length(&layer, spans);
        read_start(&layer, spans);
        read_luma(&layer);
        read_chroma(&layer, 0, V1_BLUE, V1_BLUE_SIGN);
        read_chroma(&layer, 1, V1_RED, V1_RED_SIGN);
        read_motion(&layer);
    }
    release(&blocks);
    return coder->channel.fault ? 0 : count;
}
