/* Decodes text, as editors and spreadsheets save it, to plain UTF-8. */
#include "text/text.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const unsigned char *at, *end;
    int unit; /* the bytes of one code unit */
    bool big_endian, windows_1252;
} byte_source;

enum { NO_CHARACTER = 0 };

/* A text starts with a byte-order mark or with ASCII, whose zero bytes show the width and the order. */
static byte_source detect_encoding(const unsigned char *bytes, size_t size) {
    byte_source source = {bytes, bytes + size, 1, false, false};
    if (size >= 4 && ((!bytes[0] && !bytes[1]) || (!bytes[2] && !bytes[3]))) {
        source.unit = 4;
        source.big_endian = !bytes[0];
    } else if (size >= 2 &&
               (!bytes[0] || !bytes[1] || !memcmp(bytes, "\xFF\xFE", 2) || !memcmp(bytes, "\xFE\xFF", 2))) {
        source.unit = 2;
        source.big_endian = bytes[1] && (!bytes[0] || bytes[0] == 0xFE);
    }
    return source;
}

static uint32_t next_unit(byte_source *source) {
    uint32_t unit = 0;
    if (source->end - source->at < source->unit)
        return NO_CHARACTER;
    for (int b = 0; b < source->unit; b++)
        unit = unit << 8 | source->at[source->big_endian ? b : source->unit - 1 - b];
    source->at += source->unit;
    return unit;
}

static uint32_t finish_utf8(byte_source *source, uint32_t lead) {
    if (lead < 0xC2 || lead > 0xF4)
        return NO_CHARACTER;
    int more = 1 + (lead >= 0xE0) + (lead >= 0xF0);
    uint32_t code = lead & (0x3FU >> more);
    for (int b = 0; b < more; b++) {
        uint32_t next = next_unit(source);
        if ((next & 0xC0) != 0x80)
            return NO_CHARACTER;
        code = code << 6 | (next & 0x3F);
    }
    return code < (more == 3 ? 0x10000U : 0x800U) && more > 1 ? NO_CHARACTER : code;
}

/* NO_CHARACTER for NUL, and for an invalid sequence. */
static uint32_t next_character(byte_source *source) {
    static const uint16_t windows_1252[32] = {0x20AC, 0,      0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
                                              0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0,      0x017D, 0,
                                              0,      0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                              0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0,      0x017E, 0x0178};
    uint32_t code = next_unit(source);
    if (source->windows_1252)
        return code >= 0x80 && code < 0xA0 ? windows_1252[code - 0x80] : code;
    if (source->unit == 1 && code >= 0x80)
        code = finish_utf8(source, code);
    if (source->unit == 2 && (code & 0xFC00) == 0xD800) {
        uint32_t low = next_unit(source);
        code = (low & 0xFC00) == 0xDC00 ? 0x10000 + ((code & 0x3FF) << 10) + (low & 0x3FF) : NO_CHARACTER;
    }
    return code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? NO_CHARACTER : code;
}

/* The composed form of a letter and a combining accent, or NO_CHARACTER. The generator goes on to compose all
 * of a model with utf8proc. A solver cannot link that, so this table covers Latin, Greek and Cyrillic. */
static uint32_t with_accent(uint32_t letter, uint32_t accent) {
    static const struct {
        uint32_t accent;
        const uint_least16_t *plain, *composed;
    } forms[] = {
        {0x0300, u"AEIOUaeiouЕИеиÂâĂăÊêÔôƠơƯưYy", u"ÀÈÌÒÙàèìòùЀЍѐѝẦầẰằỀềỒồỜờỪừỲỳ"},
        {0x0301, u"AEIOUYaeiouyCcLlNnRrSsZzΑΕΗΙΟΥΩϊαεηιϋουωГКгкÂâĂăÊêÔôƠơƯư",
         u"ÁÉÍÓÚÝáéíóúýĆćĹĺŃńŔŕŚśŹźΆΈΉΊΌΎΏΐάέήίΰόύώЃЌѓќẤấẮắẾếỐốỚớỨứ"},
        {0x0302, u"AEIOUaeiouCcGgHhJjSsWwYyẠạẸẹỌọ", u"ÂÊÎÔÛâêîôûĈĉĜĝĤĥĴĵŜŝŴŵŶŷẬậỆệỘộ"},
        {0x0303, u"ANOanoIiUuÂâĂăEeÊêÔôƠơƯưYy", u"ÃÑÕãñõĨĩŨũẪẫẴẵẼẽỄễỖỗỠỡỮữỸỹ"},
        {0x0304, u"AaEeIiOoUu", u"ĀāĒēĪīŌōŪū"},
        {0x0306, u"AaEeGgIiOoUuУИиуẠạ", u"ĂăĔĕĞğĬĭŎŏŬŭЎЙйўẶặ"},
        {0x0307, u"CcEeGgIZz", u"ĊċĖėĠġİŻż"},
        {0x0308, u"AEIOUaeiouyYΙΥιυЕІеі", u"ÄËÏÖÜäëïöüÿŸΪΫϊϋЁЇёї"},
        {0x0309, u"AaÂâĂăEeÊêIiOoÔôƠơUuƯưYy", u"ẢảẨẩẲẳẺẻỂểỈỉỎỏỔổỞởỦủỬửỶỷ"},
        {0x030A, u"AaUu", u"ÅåŮů"},
        {0x030B, u"OoUu", u"ŐőŰű"},
        {0x030C, u"CcDdEeLlNnRrSsTtZz", u"ČčĎďĚěĽľŇňŘřŠšŤťŽž"},
        {0x031B, u"OoUu", u"ƠơƯư"},
        {0x0323, u"AaEeIiOoƠơUuƯưYy", u"ẠạẸẹỊịỌọỢợỤụỰựỴỵ"},
        {0x0326, u"SsTt", u"ȘșȚț"},
        {0x0327, u"CcGgKkLlNnRrSsTt", u"ÇçĢģĶķĻļŅņŖŗŞşŢţ"},
        {0x0328, u"AaEeIiUu", u"ĄąĘęĮįŲų"},
    };
    for (size_t f = 0; accent >= 0x300 && f < sizeof forms / sizeof *forms; f++)
        for (int i = 0; forms[f].accent == accent && forms[f].plain[i]; i++)
            if (forms[f].plain[i] == letter)
                return forms[f].composed[i];
    return NO_CHARACTER;
}

/* What a character becomes in the decoded text. NO_CHARACTER if it is dropped. */
static uint32_t plain_character(uint32_t code) {
    if (code >= 0xFF01 && code <= 0xFF5E) /* the full-width forms of ASCII */
        return code - 0xFF01 + '!';
    /* The byte-order mark, the zero-width space, the soft hyphen, and the end of a DOS file. */
    if (code == 0xFEFF || code == 0x200B || code == 0xAD || code == 0x1A)
        return NO_CHARACTER;
    /* Unicode's spaces, and three characters that YAML would take for line ends. */
    if (code == 0xA0 || code == 0x1680 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F ||
        code == 0x205F || code == 0x3000 || code == 0x85 || code == 0x2028 || code == 0x2029)
        return ' ';
    if (code == 0x2212 || code == 0x2013 || code == 0x2010 || code == 0x2011)
        return '-';
    switch (code) {
    case '\r': return '\n';
    case 0xB5: return 0x3BC;   /* the micro sign to mu */
    case 0x2126: return 0x3A9; /* the ohm sign to omega */
    case 0x1D53C: return 'E';  /* the double-struck E of an expectation */
    default: return code;
    }
}

static char *append_character(char *out, uint32_t code) {
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(more ? (0xFF80U >> more) | code >> (6 * more) : code);
    while (more-- > 0)
        *out++ = (char)(0x80 | (code >> (6 * more) & 0x3F));
    return out;
}

/* Whether the valid multi-byte characters outnumber the invalid bytes. */
static bool is_mostly_utf8(byte_source source) {
    long balance = 0;
    while (source.at < source.end) {
        const unsigned char *start = source.at;
        bool is_valid = next_character(&source) != NO_CHARACTER;
        balance += is_valid ? source.at > start + 1 : -1;
        source.at = is_valid ? source.at : start + 1;
    }
    return balance > 0;
}

/* Fills `decoded->text`. False at an invalid sequence, unless the encoding is mixed. */
static bool transcode(byte_source source, char replacement, ddsl_decoded *decoded) {
    uint32_t previous = NO_CHARACTER;
    char *out = decoded->text, *previous_start = out;
    decoded->first_invalid = SIZE_MAX;
    while (source.at < source.end) {
        if (source.unit == 1 && *source.at >= ' ' && *source.at <= '~') { /* the common case */
            previous_start = out;
            previous = *source.at++;
            *out++ = (char)previous;
            continue;
        }
        byte_source one_byte = {source.at, source.end, .unit = 1, .windows_1252 = true};
        uint32_t code = next_character(&source);
        if (code == NO_CHARACTER && decoded->encoding == DDSL_ENCODING_MIXED && *one_byte.at) {
            if (decoded->first_invalid == SIZE_MAX)
                decoded->first_invalid = (size_t)(out - decoded->text);
            source.at = one_byte.at + 1;
            code = replacement ? (uint32_t)replacement : next_character(&one_byte);
        }
        if (code == NO_CHARACTER)
            return false;
        uint32_t composed = with_accent(previous, code);
        uint32_t plain = composed ? composed : plain_character(code);
        previous_start = composed ? previous_start : out;
        if (plain && (code != '\n' || previous != '\r'))
            out = append_character(previous_start, plain);
        previous = composed ? composed : code;
    }
    *out = '\0';
    return true;
}

ddsl_decoded ddsl_decode(const char *bytes, size_t size, char replacement) {
    ddsl_decoded decoded = {.text = malloc(3 * size + 1), .encoding = DDSL_ENCODING_UNICODE};
    if (!decoded.text)
        return (ddsl_decoded){.error = "out of memory"};
    byte_source source = detect_encoding((const unsigned char *)bytes, size);
    if (transcode(source, replacement, &decoded))
        return decoded;
    if (source.unit == 1) {
        source.windows_1252 = !is_mostly_utf8(source);
        decoded.encoding = source.windows_1252 ? DDSL_ENCODING_WINDOWS_1252 : DDSL_ENCODING_MIXED;
        if (transcode(source, replacement, &decoded))
            return decoded;
    }
    free(decoded.text);
    return (ddsl_decoded){.error = "this is not text in UTF-8, UTF-16 or Windows-1252",
                          .encoding = DDSL_ENCODING_UNKNOWN};
}

char *ddsl_read_stream(FILE *file, size_t limit, size_t *size) {
    char *bytes = NULL;
    int error = 0;
    *size = 0;
    do {
        size_t capacity = 2 * *size + 8192 <= limit ? 2 * *size + 8192 : limit + 1;
        char *grown = realloc(bytes, capacity);
        if (!grown) {
            error = ENOMEM;
            break;
        }
        bytes = grown;
        *size += fread(bytes + *size, 1, capacity - *size, file);
        error = ferror(file) ? errno : *size > limit ? EFBIG : 0;
    } while (!error && !feof(file));
    if (!error)
        return bytes;
    free(bytes);
    errno = error;
    return NULL;
}
