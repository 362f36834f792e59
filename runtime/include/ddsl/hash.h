/* The 64-bit FNV-1a hash. It tells texts apart, and is not cryptographic. */
#ifndef DDSL_HASH_H
#define DDSL_HASH_H

#include <stddef.h>
#include <stdint.h>

#define DDSL_EMPTY_HASH UINT64_C(0xCBF29CE484222325)

/* Extends `hash` by these bytes. */
static inline uint64_t ddsl_hash(uint64_t hash, const char *bytes, size_t count) {
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ (unsigned char)bytes[i]) * UINT64_C(0x100000001B3);
    return hash;
}

#endif
