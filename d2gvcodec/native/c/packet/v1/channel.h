/* The range decoder: 64 bits of state, 32-bit words and 24-bit probabilities. Zeros follow the packet's bytes. */
#pragma once
#include "state.h"

enum { PRECISION = 24, TOTAL = 1 << PRECISION };

static uint32_t next_word(V1Channel *channel) {
    uint32_t word = 0;
    for (int byte = 0; byte < 4; byte++, channel->position++)
        word = word << 8 | (channel->position < channel->size ? channel->bytes[channel->position] : 0);
    return word;
}

EXPORT void v1_start_packet(V1Coder *coder, const uint8_t *bytes, int size) {
    V1Channel *channel = &coder->channel;
    *channel = (V1Channel){.range = UINT64_MAX, .bytes = bytes, .size = size};
    channel->point = (uint64_t)next_word(channel) << 32;
    channel->point |= next_word(channel);
}

/* Where the point lies, below TOTAL. */
INLINE int quantile_of(V1Channel *channel) {
    uint64_t quantile = channel->point / (channel->range >> PRECISION);
    if (__builtin_expect(quantile < TOTAL, 1)) return quantile;
    if (!channel->fault) channel->fault = "a packet holds bytes that no encoder writes";
    return channel->point = 0;
}

INLINE void consume(V1Channel *channel, uint32_t below, uint32_t frequency) {
    uint64_t scale = channel->range >> PRECISION;
    channel->point -= scale * below;
    channel->range = scale * frequency;
    if (channel->range >> 32) return;
    channel->range <<= 32;
    channel->point = channel->point << 32 | next_word(channel);
}

/* One value below `size`, which is at most TOTAL. The last value takes what equal shares leave over. */
INLINE int read_uniform(V1Coder *coder, int size) {
    if (size <= 1) return 0;
    int share = TOTAL / size, value = at_most(quantile_of(&coder->channel) / share, size - 1);
    consume(&coder->channel, value * share, value == size - 1 ? TOTAL - value * share : share);
    return value;
}

INLINE int read_symbol(V1Coder *coder, const uint32_t *frequencies, int size, uint32_t quantile) {
    uint32_t sum = 0, below = 0, symbol = 0;
    for (int token = 0; token < size - 1; token++) {
        sum += frequencies[token];
        uint32_t passed = -(uint32_t)(sum <= quantile); /* a branch here could not be predicted */
        symbol -= passed;
        below += frequencies[token] & passed;
    }
    consume(&coder->channel, below, frequencies[symbol]);
    return symbol;
}
