/* A packet: the preamble in the first one, a head, then primitives, meshes and corrections.
 * Each part has state of its own, so one thread can go on to the next packet's primitives while others finish. */
#pragma once
#include "corrections.h"
#include "meshes.h"

enum { WORK_FOR_A_BYTE = 256, FREE_WORK = 4096, MOST_FINENESS = 4095 };

/* Returns the bytes of zeros that `memory` must have, and may be called with NULL to learn that. */
EXPORT int open_population(Population *all, char *memory) { return lay_out_maps(&all->neighbours, memory); }

/* The coder is a copy of the last packet's. A writer's work counts down from zero. */
EXPORT void open_packet(Coder *coder, uint8_t *bytes, int size, int writing) {
    open_channel(&coder->channel, bytes, size, writing);
    coder->work = writing ? INT64_MAX : FREE_WORK + (int64_t)WORK_FOR_A_BYTE * size;
    coder->noise = 0;
}

/* The head and the primitives. `given` is the writer's: the parts as bits, the fineness, then a LayerHead. */
EXPORT void code_primitives(Coder *coder, Population *all, const int32_t *given) {
    static const int32_t NOTHING[8];
    given = given ? given : NOTHING;
    int parts = coder->has_primitives + 2 * coder->has_corrections + 4 * coder->has_meshes;
    coder->has_primitives = code_count(coder, OF_HEAD, HEAD_PARTS + (parts & 1), 1, given[0] & 1);
    coder->has_corrections = code_count(coder, OF_HEAD, HEAD_PARTS + 2 + (parts >> 1 & 1), 1, given[0] >> 1 & 1);
    coder->has_meshes = code_count(coder, OF_HEAD, HEAD_PARTS + 4 + (parts >> 2), 1, given[0] >> 2);
    if (coder->has_primitives || coder->has_corrections)
        coder->fineness += code_signed(coder, OF_HEAD, HEAD_FINENESS, given[1] - coder->fineness);
    require(&coder->channel, coder->fineness >= 0 && coder->fineness <= MOST_FINENESS, "an impossible fineness");
    all->known = all->count;
    if (!coder->has_primitives || coder->channel.fault) return;
    code_layer_head(coder, all, *(const LayerHead *)(given + 2));
    if (!coder->channel.fault) code_places(coder, all);
}
