#include "load/load.h"

#include "base/base.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <utf8proc.h>

bool path_is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

bool path_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

const char *path_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? format("%.*s", (int)(slash + 1 - path), path) : "";
}

const char *path_stem(const char *path) {
    const char *name = path + strlen(path_folder(path));
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? format("%.*s", (int)(dot - name), name) : name;
}

/* Source text is composed, but some systems store a file's name with its accents apart. */
static const char *as_stored(const char *path) {
    if (path_is_file(path) || path_is_folder(path))
        return path;
    char *apart = (char *)utf8proc_NFD((const utf8proc_uint8_t *)path);
    if (apart && (path_is_file(apart) || path_is_folder(apart)))
        path = format("%s", apart);
    free(apart);
    return path;
}

const char *path_join(const char *folder, const char *name) {
    if (*name == '/' || !*folder)
        return as_stored(name);
    return as_stored(format("%s%s%s", folder, ends_with(folder, "/") ? "" : "/", name));
}

static bool convert(const char *encoding, const char *bytes, size_t length, Text *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 3 * length + 1;
    char *in = (char *)bytes;
    char *out = arena_alloc(room + 1);
    *text = (Text){.chars = out, .capacity = room + 1};
    bool converted = iconv(converter, &in, &length, &out, &room) != (size_t)-1;
    text->length = (size_t)(out - text->chars);
    iconv_close(converter);
    return converted;
}

/* By the byte-order mark, or else by the zero bytes around a first character in ASCII. */
static const char *marked_encoding(const char *bytes, size_t length) {
    if (length >= 4 && memcmp(bytes, "\xFF\xFE\0\0", 4) == 0)
        return "UTF-32LE";
    if (length >= 4 && memcmp(bytes, "\0\0\xFE\xFF", 4) == 0)
        return "UTF-32BE";
    if (length >= 2 && (memcmp(bytes, "\xFF\xFE", 2) == 0 || (bytes[0] && !bytes[1])))
        return "UTF-16LE";
    if (length >= 2 && (memcmp(bytes, "\xFE\xFF", 2) == 0 || (!bytes[0] && bytes[1])))
        return "UTF-16BE";
    return "UTF-8";
}

/* Whether letters in UTF-8 outnumber the bytes that are not, as after pasting from a file in Windows-1252. */
static bool is_mostly_utf8(const char *bytes, size_t length) {
    long balance = 0;
    for (size_t at = 0; at < length;) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t size =
            utf8proc_iterate((const utf8proc_uint8_t *)bytes + at, (utf8proc_ssize_t)(length - at), &code);
        balance += size > 0 ? size > 1 : -1;
        at += size > 0 ? (size_t)size : 1;
    }
    return balance > 0;
}

/* What stands for a character in the clean text, or 0 for nothing. */
static utf8proc_int32_t plain_form(utf8proc_int32_t code) {
    if (code >= 0xFF01 && code <= 0xFF5E) /* the full-width forms of ASCII */
        return code - 0xFF01 + '!';
    switch (code) {
    case 0xFEFF:           /* byte-order mark */
    case 0x200B:           /* zero-width space */
    case 0x00AD:           /* soft hyphen */
    case 0x001A: return 0; /* the end of a DOS file */
    case '\r': return '\n';
    case 0x0085: /* YAML would take these three for line ends */
    case 0x2028:
    case 0x2029: return ' ';
    case 0x00B5: return 0x03BC; /* micro sign to mu */
    case 0x1D53C: return 'E';   /* the double-struck E of an expectation */
    case 0x2010:
    case 0x2011:
    case 0x2013:
    case 0x2212: return '-';
    default: return utf8proc_category(code) == UTF8PROC_CATEGORY_ZS ? ' ' : code;
    }
}

static bool is_plain_ascii(const char *text) {
    while ((*text >= ' ' && *text <= '~') || *text == '\n')
        text++;
    return !*text;
}

/* Whether the composed form may differ because of this character. Composing is slow, and seldom needed. */
static bool may_compose(utf8proc_int32_t code) {
    const utf8proc_property_t *property = code < 0x300 ? NULL : utf8proc_get_property(code);
    return property &&
           (code >= 0x900 || property->combining_class || property->decomp_seqindex != UINT16_MAX);
}

/* A byte that is not UTF-8 becomes `?`. */
static const char *clean_text(const Text *raw) {
    if (is_plain_ascii(text_string(raw)))
        return text_string(raw);
    /* No plain form is longer than what it stands for. */
    char *text = arena_alloc(raw->length + 1);
    utf8proc_uint8_t *end = (utf8proc_uint8_t *)text;
    bool needs_composing = false;
    for (const char *at = text_string(raw); *at;) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)at, -1, &code);
        at += bytes > 0 ? bytes : 1;
        code = bytes > 0 ? code : '?';
        utf8proc_int32_t plain = code == '\r' && *at == '\n' ? 0 : plain_form(code);
        if (plain)
            end += utf8proc_encode_char(plain, end);
        needs_composing |= may_compose(plain);
    }
    char *composed = needs_composing ? (char *)utf8proc_NFC((const utf8proc_uint8_t *)text) : NULL;
    const char *clean = composed ? arena_copy(composed, strlen(composed) + 1) : text;
    free(composed);
    return clean;
}

Pos source_position(const Source *source, size_t offset) {
    Pos pos = {source, 1, 1};
    for (const char *at = source->text; *at && at < source->text + offset; at++) {
        pos.line += *at == '\n';
        pos.column = *at == '\n' ? 1 : pos.column + (((unsigned char)*at & 0xC0U) != 0x80U);
    }
    return pos;
}

const Source *source_decode(const char *path, const char *bytes, size_t length) {
    Source *source = NEW(Source);
    *source = (Source){path, ""};
    const char *encoding = marked_encoding(bytes, length);
    Text raw = {0};
    bool decoded = convert(encoding, bytes, length, &raw);
    bool is_legacy = !decoded && same_string(encoding, "UTF-8");
    bool is_mixed = is_legacy && is_mostly_utf8(bytes, length);
    Text before_stray = raw;
    if (is_mixed) {
        raw = (Text){0};
        text_append(&raw, bytes, length);
        decoded = true;
    } else if (is_legacy) {
        decoded = convert("WINDOWS-1252", bytes, length, &raw);
    }
    if (!decoded || strlen(text_string(&raw)) != raw.length) {
        error_at((Pos){.source = source}, "this is not a text file in a known encoding; save it as UTF-8");
        return NULL;
    }
    source->text = clean_text(&raw);
    if (is_mixed)
        warning_at(source_position(source, strlen(clean_text(&before_stray))),
                   "this file is UTF-8, but this character is not, so it is read as `?`; type it again");
    else if (is_legacy)
        note_at((Pos){.source = source}, "this file is not UTF-8, so it is read as Windows-1252");
    return source;
}

const Source *source_read(const char *path, Pos wanted_at) {
    FILE *file = fopen(path, "rb");
    Text bytes = {0};
    char block[8192];
    while (file && !feof(file) && !ferror(file) && bytes.length <= MOST_FILE_BYTES)
        text_append(&bytes, block, fread(block, 1, sizeof block, file));
    const char *problem = !file || ferror(file) ? strerror(errno) : NULL;
    if (file)
        (void)fclose(file);
    if (bytes.length > MOST_FILE_BYTES)
        problem = format("it is larger than the limit of %d MB", MOST_FILE_BYTES >> 20);
    if (problem) {
        error_at(wanted_at, "cannot read `%s`: %s", path, problem);
        return NULL;
    }
    return source_decode(path, text_string(&bytes), bytes.length);
}
