#include "launcher/view/profile_file.h"

#include "launcher/launcher.h"
#include "launcher/view/lines.h"

#include <ctype.h>
#include <elf.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define GZIP_MARK "\x1F\x8B"

/* Twice what the library keeps. It bounds the height of a picture. */
enum { MAX_DEPTH = 256 };

enum part { PART_HEADER, PART_SAMPLES, PART_LIBRARIES, PART_AFTER_END };

struct amounts {
    uint64_t blocks;
    uint64_t bytes;
};

struct parser {
    struct profile profile;
    enum part part;
    uint64_t period; /* 0 if every block was counted */
    double bytes_unaccounted;
    bool has_modules;
    bool has_stack; /* it comes near the end of the kernel's list */
};

/* These pass blanks and then what they are named for. They return false if that is not there. */

static bool take_word(char **at, const char *word)
{
    *at += strspn(*at, " \t");
    bool fits = strncmp(*at, word, strlen(word)) == 0;
    *at += fits ? strlen(word) : 0;
    return fits;
}

static bool take_number(char **at, int base, uint64_t *number)
{
    *at += strspn(*at, " \t");
    char *start = *at;
    errno = 0;
    *number = isxdigit((unsigned char)*start) ? strtoul(start, at, base) : 0;
    return *at != start && errno == 0;
}

static bool take_field(char **at, char **field)
{
    *at += strspn(*at, " \t");
    *field = strsep(at, " \t");
    return *at != NULL;
}

static bool take_pair(char **at, struct amounts *amounts)
{
    return take_number(at, 10, &amounts->blocks) && take_word(at, ":") &&
           take_number(at, 10, &amounts->bytes);
}

static bool take_amounts(char **at, struct amounts *live)
{
    struct amounts ever;
    return take_pair(at, live) && take_word(at, "[") && take_pair(at, &ever) &&
           take_word(at, "]") && take_word(at, "@");
}

static bool read_header(struct parser *parser, char *at)
{
    struct amounts live = {0};
    bool fits = take_word(&at, PROFILE_OPENING) && take_amounts(&at, &live) &&
                (take_word(&at, "heap_v2/") ? take_number(&at, 10, &parser->period)
                                            : take_word(&at, "heapprofile"));
    parser->bytes_unaccounted = (double)live.bytes;
    parser->part = PART_SAMPLES;
    return fits && *at == '\0';
}

/* As in pprof: the inverse of the chance that a block of the line's mean size was sampled. */
static double scale_of(struct amounts live, uint64_t period)
{
    if (period == 0 || live.blocks == 0) {
        return 1;
    }
    return -1 / expm1(-(double)live.bytes / (double)live.blocks / (double)period);
}

static bool read_sample(struct parser *parser, char *at)
{
    struct array *addresses = &parser->profile.addresses;
    struct amounts live;
    if (!take_amounts(&at, &live)) {
        return false;
    }
    struct sample sample = {.first = addresses->count};
    for (; *at != '\0'; sample.depth++) {
        uint64_t address = 0;
        if (sample.depth == MAX_DEPTH || !take_number(&at, 16, &address)) {
            return false;
        }
        if (live.bytes != 0) {
            /* All but the first are return addresses. */
            *(uintptr_t *)demand_items(addresses, 1) = address - (sample.depth != 0);
        }
    }
    if (live.bytes != 0) {
        double scale = scale_of(live, parser->period);
        sample.bytes = (double)live.bytes * scale;
        sample.blocks = (double)live.blocks * scale;
        *(struct sample *)demand_items(&parser->profile.samples, 1) = sample;
        parser->bytes_unaccounted -= (double)live.bytes;
    }
    return true;
}

static void add_area(struct parser *parser, struct area area, char *path)
{
    static const char line_feed[] = "\\012";
    for (char *at = path; (at = strstr(at, line_feed)) != NULL;) {
        *at++ = '\n';
        const char *rest = at + strlen(line_feed) - 1;
        memmove(at, rest, strlen(rest) + 1);
    }
    area.path = text_of("%s", path);
    *(struct area *)demand_items(&parser->profile.areas, 1) = area;
}

static bool read_module(struct parser *parser, char *at)
{
    struct area area = {0};
    char *build = NULL;
    if (!take_number(&at, 16, &area.range.start) || !take_number(&at, 16, &area.range.end) ||
        !take_number(&at, 16, &area.bias) || !take_field(&at, &build)) {
        return false;
    }
    area.build = text_of("%s", build);
    add_area(parser, area, at + strspn(at, " \t"));
    parser->has_modules = true;
    return true;
}

/* Like pprof, this passes over any line that is not about the code of a file. */
static void read_mapping(struct parser *parser, char *at)
{
    struct area area = {0};
    char *access = NULL;
    char *device = NULL;
    if (take_number(&at, 16, &area.range.start) && take_word(&at, "-") &&
        take_number(&at, 16, &area.range.end) && take_field(&at, &access) &&
        strchr(access, 'x') != NULL && take_number(&at, 16, &area.offset) &&
        take_field(&at, &device) && take_number(&at, 10, &area.inode) && take_word(&at, "/")) {
        add_area(parser, area, at - 1);
    }
}

static bool read_library(struct parser *parser, char *at)
{
    if (take_word(&at, "# stack depth ")) {
        return take_number(&at, 10, &parser->profile.stack_depth);
    }
    if (take_word(&at, "# module ")) {
        return read_module(parser, at);
    }
    if (strcmp(at, "# end") == 0) {
        parser->part = PART_AFTER_END;
    } else if (!parser->has_modules) {
        parser->has_stack |= strstr(at, "[stack]") != NULL;
        read_mapping(parser, at);
    }
    return true;
}

static _Noreturn void refuse_opening(const char *name, char *text)
{
    if (take_word(&text, PROFILE_OPENING)) {
        fail("%s is not a heap profile in the heap_v2 format: its first line is damaged, or of "
             "another kind",
             name);
    }
    fail("%s is not a heap profile: %s", name,
         take_word(&text, GZIP_MARK) ? "it is compressed"
         : take_word(&text, ELFMAG)  ? "it is a program; --view needs only what --profile wrote"
                                     : "it does not begin with '" PROFILE_OPENING "'");
}

static bool read_line(struct parser *parser, char *text)
{
    if (parser->part == PART_HEADER) {
        return read_header(parser, text);
    }
    if (strncmp(text, PROFILE_OPENING, strlen(PROFILE_OPENING)) == 0) {
        fail("%s holds more than one profile; give each a file of its own", parser->profile.name);
    }
    if (parser->part != PART_SAMPLES) {
        return read_library(parser, text);
    }
    if (strcmp(text, "MAPPED_LIBRARIES:") == 0) {
        parser->part = PART_LIBRARIES;
        return true;
    }
    return text[0] == '#' || read_sample(parser, text);
}

/* An editor may have dropped the last line feed. The kernel's list ends with [stack] or the like.
 */
static bool may_be_last(const struct parser *parser, const char *text)
{
    return parser->part >= PART_LIBRARIES &&
           (strcmp(text, "# end") == 0 || text[strlen(text) - 1] == ']');
}

static void take_line(void *context, char *text, size_t number, enum line_end end)
{
    struct parser *parser = context;
    const char *name = parser->profile.name;
    bool is_first = parser->part == PART_HEADER;
    bool is_ours = !is_first || strncmp(text, PROFILE_OPENING,
                                        min_size(strlen(text), strlen(PROFILE_OPENING))) == 0;
    if (end == LINE_CUT && is_ours && !may_be_last(parser, text)) {
        fail("%s is cut short, in line %zu", name, number);
    }
    if (end != LINE_NO_TEXT && read_line(parser, text)) {
        return;
    }
    if (is_first) {
        refuse_opening(name, text);
    }
    fail("%s is damaged in line %zu", name, number);
}

static bool has_frames_above_areas(const struct profile *profile)
{
    const struct area *areas = profile->areas.items;
    const uintptr_t *addresses = profile->addresses.items;
    uintptr_t end = profile->areas.count != 0 ? areas[profile->areas.count - 1].range.end : 0;
    size_t i = 0;
    while (i < profile->addresses.count && addresses[i] < end) {
        i++;
    }
    return i < profile->addresses.count;
}

static void check_whole(const struct parser *parser)
{
    const struct profile *profile = &parser->profile;
    if (parser->part == PART_HEADER) {
        fail("%s is empty; a profile is written at exit, and dumps to numbered files beside it",
             profile->name);
    }
    if (parser->part == PART_SAMPLES) {
        fail("%s is cut short: it ends before its list of libraries", profile->name);
    }
    if (parser->part == PART_LIBRARIES && profile->stack_depth != 0) {
        fail("%s is cut short: it ends within its list of libraries", profile->name);
    }
    if (parser->bytes_unaccounted >= 1) {
        warn_user("warning: %s has lost lines: they add up to less than its first line says",
                  profile->name);
    }
    if (parser->part == PART_LIBRARIES && !parser->has_stack && has_frames_above_areas(profile)) {
        warn_user("warning: %s may be cut short: its list of libraries lacks some", profile->name);
    }
}

struct profile profile_read(const char *name)
{
    struct parser parser = {.profile = {.name = name,
                                        .samples = ARRAY_OF(struct sample),
                                        .addresses = ARRAY_OF(uintptr_t),
                                        .areas = ARRAY_OF(struct area)}};
    parser.profile.date = read_lines(name, take_line, &parser);
    array_sort(&parser.profile.areas, array_first_word);
    check_whole(&parser);
    return parser.profile;
}

void profile_release(struct profile *profile)
{
    struct area *areas = profile->areas.items;
    for (size_t i = 0; i < profile->areas.count; i++) {
        free(areas[i].path);
        free(areas[i].build);
    }
    array_release(&profile->areas);
    array_release(&profile->addresses);
    array_release(&profile->samples);
}
