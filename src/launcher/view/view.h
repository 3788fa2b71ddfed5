/* mymalloc --view: a profile's largest stacks as text, and all of them as a picture. */
#pragma once

/* The names of files, or NULL for flags that were not given. */
struct view {
    const char *profile;
    const char *base;
    const char *picture;
};

/* The field that a flag sets, or NULL if it is none of the three. */
const char **view_field(struct view *view, const char *flag);

/* Exits on failure. */
void show_view(const struct view *view);
