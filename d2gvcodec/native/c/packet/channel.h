/* The binary range coder, with one interface for both directions, so that the syntax is written once.
 * Each call takes the value to write, which a reader ignores, and returns the value in the stream.
 * Each file here is the twin of the Python module of its name, in bitstream/packet. */
#pragma once
#include "fixed.h"

enum { CERTAIN = 1 << 12, LEAST_RANGE = 1 << 22, FIRST_BYTES = 3, WIDEST_UNIFORM = 1 << 12 };

#define RARELY(condition) __builtin_expect(!!(condition), 0)

typedef struct {
    uint32_t range;
    uint32_t offset;  /* the reader's point, counted from the interval's lower end */
    int32_t position; /* of the next byte. The writer's bytes before it spell the interval's lower end. */
    int32_t size;
    int32_t writing;
    uint8_t *bytes;
    const char *fault; /* the first one. Coding stays safe after it, but means nothing. */
    double bits;       /* written so far */
} Channel;

INLINE void require(Channel *channel, int condition, const char *fault) {
    if (RARELY(!condition) && !channel->fault) channel->fault = fault;
}

INLINE void shift_byte(Channel *channel) {
    int inside = channel->position < channel->size;
    if (RARELY(channel->writing)) {
        require(channel, inside, "more bytes than were set aside");
        if (inside) channel->bytes[channel->position] = 0;
    }
    channel->offset = channel->offset << 8 | (inside ? channel->bytes[channel->position] : 0);
    channel->position += inside;
    channel->range <<= 8;
}

static void open_channel(Channel *channel, uint8_t *bytes, int size, int writing) {
    *channel = (Channel){.range = 1, .bytes = bytes, .size = size, .writing = writing};
    for (int byte = 0; byte < FIRST_BYTES; byte++) shift_byte(channel);
}

static void raise_lower_end(Channel *channel, uint64_t amount) {
    for (int at = channel->position - 1; amount && at >= 0; at--) {
        amount += channel->bytes[at];
        channel->bytes[at] = amount & 255;
        amount >>= 8;
    }
}

static __attribute__((noinline)) void write_part(Channel *channel, uint32_t start, uint32_t size) {
    raise_lower_end(channel, start);
    channel->bits += log2((double)channel->range / size);
}

/* Keeps `size` points of the interval, from `start` on. */
INLINE void keep_part(Channel *channel, uint32_t start, uint32_t size) {
    if (RARELY(channel->writing)) write_part(channel, start, size);
    channel->offset -= start;
    channel->range = size;
    while (RARELY(channel->range < LEAST_RANGE)) shift_byte(channel);
}

/* `chance` is that of a one, from 1 to CERTAIN - 1. */
INLINE int code_decision(Channel *channel, int chance, int bit) {
    uint32_t bound = (channel->range >> 12) * chance;
    if (!RARELY(channel->writing)) bit = channel->offset < bound;
    uint32_t zero = (uint32_t)bit - 1; /* a mask, since a branch here could not be predicted */
    keep_part(channel, bound & zero, bound + ((channel->range - 2 * bound) & zero));
    return bit;
}

/* The last value takes what equal shares leave over. */
INLINE int code_share(Channel *channel, uint32_t size, uint32_t value) {
    uint32_t share = channel->range / size;
    if (!RARELY(channel->writing)) value = size == 2 ? channel->offset >= share : channel->offset / share;
    value = value < size ? value : size - 1;
    keep_part(channel, value * share, value == size - 1 ? channel->range - value * share : share);
    return value;
}

/* One value below `size`, which is from 1 to WIDEST_UNIFORM squared. */
INLINE int code_uniform(Channel *channel, int size, int value) {
    if (RARELY(channel->writing)) require(channel, value >= 0 && value < size, "a value outside its range");
    int first = 0;
    if (RARELY(size > WIDEST_UNIFORM)) {
        first = WIDEST_UNIFORM * code_share(channel, ceil_divide(size, WIDEST_UNIFORM), value / WIDEST_UNIFORM);
        size = at_most(size - first, WIDEST_UNIFORM);
    }
    return size > 1 ? first + code_share(channel, size, value - first) : first;
}

/* Moves to the point of the interval that ends in most zero bytes. */
EXPORT void seal_channel(Channel *channel) {
    uint64_t lower = 0;
    for (int at = at_least(channel->position - 4, 0); at < channel->position; at++)
        lower = lower << 8 | channel->bytes[at];
    uint64_t mask = UINT32_MAX;
    while ((-lower & mask) >= channel->range) mask >>= 8;
    raise_lower_end(channel, -lower & mask);
}
