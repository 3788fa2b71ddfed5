/*
 * A flame graph as an SVG. It has no script and loads nothing, so it also works as an image in a
 * page, and it names no directory, so it can be shown to anyone.
 */
#pragma once

#include "launcher/view/heap.h"

#include <stdio.h>

void draw_picture(const struct heap *heap, FILE *svg);
