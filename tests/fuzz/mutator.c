/* Most changes of a byte only break the YAML. So half of the mutations replace a word, a number or a line by
 * another of the same input, which gets a model past the loader and into the planner. */
#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t capacity);

typedef struct {
    size_t start, end;
} Span;

static bool belongs(uint8_t byte, bool to_line) {
    return to_line ? byte != '\n' : isalnum(byte) || byte == '_' || byte == '.' || byte >= 0x80;
}

static Span random_span(const uint8_t *bytes, size_t size, bool is_line, unsigned *seed) {
    size_t at = (size_t)rand_r(seed) % size;
    while (at < size && !belongs(bytes[at], is_line))
        at++;
    Span span = {at, at};
    while (span.start > 0 && belongs(bytes[span.start - 1], is_line))
        span.start--;
    while (span.end < size && belongs(bytes[span.end], is_line))
        span.end++;
    return span;
}

size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t capacity, unsigned seed) {
    static const char *const joints[] = {"", "", "", "*", " + ", " - ", "/", "^", " < ", " == ", ", "};
    if (!size || rand_r(&seed) % 2)
        return LLVMFuzzerMutate(bytes, size, capacity);
    bool is_line = rand_r(&seed) % 5 == 0;
    Span old = random_span(bytes, size, is_line, &seed), other = random_span(bytes, size, is_line, &seed);
    const char *joint = is_line ? "" : joints[(size_t)rand_r(&seed) % (sizeof joints / sizeof *joints)];
    old.start = *joint ? old.end : old.start;
    uint8_t piece[256];
    size_t length = 0;
    while (*joint)
        piece[length++] = (uint8_t)*joint++;
    while (other.start < other.end && length < sizeof piece)
        piece[length++] = bytes[other.start++];
    size_t new_size = size - (old.end - old.start) + length;
    if (new_size > capacity)
        return LLVMFuzzerMutate(bytes, size, capacity);
    memmove(bytes + old.start + length, bytes + old.end, size - old.end);
    memcpy(bytes + old.start, piece, length);
    return new_size;
}
