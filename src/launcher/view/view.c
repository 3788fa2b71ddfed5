#include "launcher/view/view.h"

#include "launcher/launcher.h"
#include "launcher/names.h"
#include "launcher/source.h"
#include "launcher/view/listing.h"
#include "launcher/view/picture.h"
#include "launcher/view/picture_file.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char **view_field(struct view *view, const char *flag)
{
    return strcmp(flag, "--view") == 0      ? &view->profile
           : strcmp(flag, "--base") == 0    ? &view->base
           : strcmp(flag, "--picture") == 0 ? &view->picture
                                            : NULL;
}

static bool is_standard_output(const char *name)
{
    struct stat status;
    return stat(name, &status) == 0 && is_open_as(STDOUT_FILENO, &status);
}

static void save_picture(const struct heap *heap, const char *name)
{
    show_progress("drawing");
    char *bytes = NULL;
    size_t size = 0;
    FILE *svg = demand_memory(open_memstream(&bytes, &size));
    draw_picture(heap, svg);
    bool is_whole = !ferror(svg);
    demand_memory(fclose(svg) == 0 && is_whole ? bytes : NULL);
    write_picture_file(name, bytes, size);
    free(bytes);
}

void show_view(const struct view *view)
{
    if (view->picture != NULL) {
        check_picture_file(view->picture, view->profile, view->base);
    }
    struct heap heap = heap_read(view->profile, view->base);
    if (view->picture != NULL && is_standard_output(view->picture)) {
        end_progress();
        draw_picture(&heap, stdout);
    } else {
        /* The picture comes first, since a pipe into `head` ends the process. */
        if (view->picture != NULL) {
            save_picture(&heap, view->picture);
        }
        print_listing(&heap);
    }
    sources_close();
    names_close();
}
