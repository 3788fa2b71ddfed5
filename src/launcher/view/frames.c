#include "launcher/view/frames.h"

#include "launcher/launcher.h"
#include "launcher/memo.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* What has been found out about an area. All zero bytes until an address lies in it. */
struct finding {
    bool is_made;
    int error;                   /* why its file cannot be read, or 0 */
    const struct binary *binary; /* NULL if it cannot, or is another build */
    uintptr_t bias;
    const struct library *library;
};

struct survey {
    const struct profile *profile;
    struct finding *findings; /* one for each area */
};

static const struct library no_library = {.path = "??"};

/* Without the name of the build, only the very file will do, and only if it is as old as then. */
static bool is_mapped_file(const struct binary *binary, const struct area *area,
                           struct timespec date, uintptr_t *bias)
{
    struct range in_file = {area->offset, area->offset + range_size(area->range)};
    uintptr_t shift = 0;
    if ((area->inode != 0 && area->inode != binary->file.status.st_ino) ||
        binary_is_newer(binary, date) || !binary_code_shift(binary, in_file, &shift)) {
        return false;
    }
    *bias -= shift;
    return true;
}

static struct finding examine(struct area *area, struct timespec date)
{
    bool is_deleted = area->build == NULL && cut_mark(area->path, DELETED_MARK);
    const struct binary *binary = binary_at(area->path);
    struct finding finding = {.is_made = true, .error = binary == NULL ? errno : 0};
    finding.bias = area->build != NULL ? area->bias : area->range.start - area->offset;
    if (binary != NULL && !is_deleted &&
        (area->build != NULL ? elf_is_build(&binary->file, area->build)
                             : is_mapped_file(binary, area, date, &finding.bias))) {
        finding.binary = binary;
    }
    return finding;
}

static struct area *area_of(const struct survey *survey, const struct finding *finding)
{
    return (struct area *)survey->profile->areas.items + (finding - survey->findings);
}

/* NULL for an address in no area. */
static struct finding *finding_at(const struct survey *survey, uintptr_t address)
{
    size_t below = array_count_up_to(&survey->profile->areas, address);
    struct finding *finding = below != 0 ? &survey->findings[below - 1] : NULL;
    if (finding == NULL || !range_contains(area_of(survey, finding)->range, address)) {
        return NULL;
    }
    if (!finding->is_made) {
        *finding = examine(area_of(survey, finding), survey->profile->date);
    }
    return finding;
}

/* A rebuilt file often gets the old one's inode, and a copied profile a new date. */
static void check_calls(const struct survey *survey, const uintptr_t *addresses, size_t depth)
{
    enum site inner = SITE_CALL;
    for (size_t i = 0; i < depth; i++) {
        struct finding *finding = finding_at(survey, addresses[i]);
        enum site site = SITE_OUTSIDE_FUNCTIONS;
        if (finding != NULL && finding->binary != NULL && area_of(survey, finding)->inode != 0) {
            site = binary_site(finding->binary, addresses[i] - finding->bias);
            if (site == SITE_NO_CALL && inner != SITE_OUTSIDE_FUNCTIONS) {
                finding->binary = NULL;
            }
        }
        inner = site;
    }
}

static void warn_about(const struct survey *survey, const struct finding *finding)
{
    const struct area *area = area_of(survey, finding);
    if (finding->error == 0) {
        warn_user("warning: %s has changed since %s was made, so its frames have no names",
                  area->path, survey->profile->name);
    } else if (strchr(area->path, '/') != NULL) {
        warn_user("warning: cannot read %s, so its frames have no names: %s", area->path,
                  strerror(finding->error));
    }
}

static const struct library *library_of(const struct survey *survey, const struct finding *finding)
{
    static void *memos;
    static size_t count;
    const struct area *area = area_of(survey, finding);
    struct memo *memo =
        memo_of(&memos, finding->binary != NULL
                            ? text_of("%p", (const void *)finding->binary)
                            : text_of("%s %lu %s", area->build != NULL ? area->build : "",
                                      area->inode, area->path));
    if (memo->answer == NULL) {
        struct library *library = demand_memory(malloc(sizeof *library));
        *library = (struct library){++count, text_of("%s", area->path), finding->binary};
        memo->answer = library;
        if (finding->binary == NULL) {
            warn_about(survey, finding);
        }
    }
    return memo->answer;
}

static struct frame frame_at(const struct survey *survey, uintptr_t address)
{
    struct finding *finding = finding_at(survey, address);
    if (finding == NULL) {
        return (struct frame){&no_library, address};
    }
    if (finding->library == NULL) {
        finding->library = library_of(survey, finding);
    }
    return (struct frame){finding->library, address - finding->bias};
}

const struct frame *frames_of(const struct profile *profile)
{
    struct survey survey = {
        profile, demand_memory(calloc(profile->areas.count + 1, sizeof(struct finding)))};
    const uintptr_t *addresses = profile->addresses.items;
    const struct sample *samples = profile->samples.items;
    const struct area *areas = profile->areas.items;
    if (profile->areas.count != 0 && areas[0].build == NULL) {
        for (size_t i = 0; i < profile->samples.count; i++) {
            check_calls(&survey, addresses + samples[i].first, samples[i].depth);
        }
    }
    struct frame *frames = demand_memory(calloc(profile->addresses.count + 1, sizeof *frames));
    for (size_t i = 0; i < profile->addresses.count; i++) {
        frames[i] = frame_at(&survey, addresses[i]);
    }
    free(survey.findings);
    return frames;
}

const struct function *function_of(struct frame frame)
{
    const struct binary *binary = frame.library->binary;
    return binary != NULL ? function_at(&binary->functions, frame.offset) : NULL;
}
