#include "launcher/view/picture.h"

#include "base/hash.h"
#include "launcher/launcher.h"
#include "launcher/names.h"
#include "launcher/view/boxes.h"
#include "launcher/view/svg_text.h"

#include <stdlib.h>
#include <string.h>

/* In pixels. The whole is about as wide as a README, so that its text is not shrunk there. */
enum {
    WIDTH = 960,
    MARGIN = 16,
    GRAPH_WIDTH = WIDTH - 2 * MARGIN,
    HEADING_HEIGHT = 64,
    LEGEND_HEIGHT = 40,
    ROW_HEIGHT = 20,
    BASELINE = 14, /* below the top of a row */
    PADDING = 4,
};

/* Of a monospaced font of 12 pixels, at most. */
#define CHARACTER_WIDTH 7.25

/* Less of a name tells nothing. */
enum { SHORTEST_LABEL = 3 };
/* So many names of this length fit in the legend. */
enum { COLOURED_LIBRARIES = 4, LEGEND_NAME_LENGTH = 24 };
/* Two names of this length fit in the heading. */
enum { HEADING_NAME_LENGTH = 30 };

/* The picture brings its own background, so it is legible on a page of any colour. */
static const char style[] =
    "<style>\n"
    "text{font:12px ui-monospace,Menlo,Consolas,'DejaVu Sans Mono',monospace;fill:#1c1917}\n"
    "g text{pointer-events:none}g:hover rect{stroke:#1c1917}\n"
    ".page{fill:#fffdf9;stroke:#ddd8d0}.note{fill:#57534e}\n"
    ".heading{font:600 17px system-ui,sans-serif}\n"
    "@media(prefers-color-scheme:dark){.page{fill:#1b1d22;stroke:#3b3f47}"
    ".heading{fill:#f3f1ee}.note{fill:#b5b2ad}g:hover rect{stroke:#fff}}\n"
    "</style>\n";

/* In degrees and per cent. All are light, since the text on them is dark. */
struct colour {
    int hue;
    int saturation;
    int lightness;
};

static const struct colour palette[COLOURED_LIBRARIES + 1] = {
    {27, 94, 71}, {207, 74, 77}, {125, 42, 74}, {270, 62, 83}, {40, 10, 82}};

enum { UNNAMED_LIGHTNESS = 85 };

struct picture {
    FILE *svg;
    const struct heap *heap;
    size_t bottom; /* the top of the lowest row */
    /* Each has the colour of its place here. The others share the next one. */
    const struct library *coloured[COLOURED_LIBRARIES];
};

static size_t colour_of(const struct picture *picture, const struct library *library)
{
    size_t colour = 0;
    while (colour < COLOURED_LIBRARIES && picture->coloured[colour] != library) {
        colour++;
    }
    return colour;
}

/* The libraries whose boxes cover the most get the colours. */
static void choose_colours(struct picture *picture, const struct box *boxes, size_t count)
{
    size_t last_number = 0;
    for (size_t i = 0; i < count; i++) {
        last_number = max_size(last_number, boxes[i].frame.library->number);
    }
    double *covered = demand_memory(calloc(last_number + 1, sizeof *covered));
    for (size_t i = 0; i < count; i++) {
        covered[boxes[i].frame.library->number] += boxes[i].bytes;
    }
    for (size_t colour = 0; colour < COLOURED_LIBRARIES; colour++) {
        double most = 0;
        for (size_t i = 0; i < count; i++) {
            const struct library *library = boxes[i].frame.library;
            if (covered[library->number] > most && colour_of(picture, library) >= colour) {
                most = covered[library->number];
                picture->coloured[colour] = library;
            }
        }
    }
    free(covered);
}

/* A little off its library's, so that neighbours stand apart, and the same wherever it appears. */
static struct colour shade_for(struct colour colour, const char *name)
{
    enum { HUES = 25, LIGHTNESSES = 7 };
    uint64_t hash = 0;
    for (; *name != '\0'; name++) {
        hash = hash_mix(hash + (unsigned char)*name);
    }
    colour.hue += (int)(hash_to_bits(hash, 16) % HUES) - HUES / 2;
    colour.lightness += (int)(hash_to_bits(hash, 8) % LIGHTNESSES) - LIGHTNESSES / 2;
    return colour;
}

static void begin_rectangle(FILE *svg, struct colour colour)
{
    fprintf(svg, "<rect rx=\"2\" fill=\"hsl(%d,%d%%,%d%%)\" ", colour.hue, colour.saturation,
            colour.lightness);
}

struct caption {
    const char *label;
    const char *name;
    const char *module; /* or NULL */
    struct colour colour;
};

static void draw_box(const struct picture *picture, size_t row, double left, double bytes,
                     struct caption caption)
{
    FILE *svg = picture->svg;
    double share = bytes / picture->heap->held.bytes;
    double x = MARGIN + GRAPH_WIDTH * left / picture->heap->held.bytes;
    double width = GRAPH_WIDTH * share;
    size_t y = picture->bottom - row * ROW_HEIGHT;

    fputs("<g><title>", svg);
    put_text(svg, caption.name);
    fprintf(svg, "\n%s, %.1f%%", exact_size(bytes).text, 100 * share);
    if (caption.module != NULL) {
        fputs("\nin ", svg);
        put_text(svg, caption.module);
    }
    double gap = width > 2 ? 1 : width / 2;
    fputs("</title>", svg);
    begin_rectangle(svg, caption.colour);
    fprintf(svg, "x=\"%.1f\" y=\"%zu\" width=\"%.1f\" height=\"%d\"/>", x, y, width - gap,
            ROW_HEIGHT - 1);

    size_t columns = width > 2 * PADDING ? (size_t)((width - 2 * PADDING) / CHARACTER_WIDTH) : 0;
    if (columns > SHORTEST_LABEL) {
        fprintf(svg, "<text x=\"%.1f\" y=\"%zu\">", x + PADDING, y + BASELINE);
        put_fitted(svg, caption.label, columns);
        fputs("</text>", svg);
    }
    /* The size stands at the right, where there is room for it after the whole name. */
    struct figure size = rounded_size(bytes);
    if (columns >= strlen(caption.label) + strlen("  ") + strlen(size.text)) {
        fprintf(svg, "<text x=\"%.1f\" y=\"%zu\" text-anchor=\"end\" opacity=\".7\">%s</text>",
                x + width - gap - PADDING, y + BASELINE, size.text);
    }
    fputs("</g>\n", svg);
}

static void draw_function(const struct picture *picture, const struct box *box)
{
    const struct function *function = function_of(box->frame);
    char *module = file_name(box->frame.library->path);
    char *place = text_of("%s+0x%lx", module, box->frame.offset);
    struct colour colour = palette[colour_of(picture, box->frame.library)];
    struct caption caption = {
        place, place, NULL, {colour.hue, colour.saturation / 2, UNNAMED_LIGHTNESS}};
    if (function != NULL) {
        caption = (struct caption){short_name(function->name), full_name(function->name), module,
                                   shade_for(colour, function->name)};
    }
    draw_box(picture, 1 + box->level, box->left, box->bytes, caption);
    free(place);
    free(module);
}

static void draw_heading(const struct picture *picture)
{
    FILE *svg = picture->svg;
    const struct heap *heap = picture->heap;
    fprintf(svg, "<text class=\"heading\" x=\"%d\" y=\"30\">%s ", MARGIN,
            rounded_size(heap->held.bytes).text);
    if (heap->base != NULL) {
        fputs("of growth from ", svg);
        put_file_name(svg, heap->base, HEADING_NAME_LENGTH);
    }
    fputs(heap->base != NULL ? " to " : "live in ", svg);
    put_file_name(svg, heap->name, HEADING_NAME_LENGTH);
    fprintf(svg, "</text>\n<text class=\"note\" x=\"%d\" y=\"50\">", MARGIN);
    if (heap->held.stacks != 0) {
        fputs("Each function stands on its caller, and is as wide as its bytes. ", svg);
    }
    if (heap->shrunk.stacks != 0) {
        fprintf(svg, "Other stacks shrank by %s.", rounded_size(heap->shrunk.bytes).text);
    }
    fputs("</text>\n", svg);
}

static void draw_legend(const struct picture *picture)
{
    enum { SWATCH = 11, STEP = GRAPH_WIDTH / COLOURED_LIBRARIES };
    size_t baseline = picture->bottom + ROW_HEIGHT + LEGEND_HEIGHT - MARGIN;
    for (size_t i = 0; i < COLOURED_LIBRARIES && picture->coloured[i] != NULL; i++) {
        size_t x = MARGIN + i * STEP;
        begin_rectangle(picture->svg, palette[i]);
        fprintf(picture->svg,
                "x=\"%zu\" y=\"%zu\" width=\"%d\" height=\"%d\"/>"
                "<text class=\"note\" x=\"%zu\" y=\"%zu\">",
                x, baseline + 1 - SWATCH, SWATCH, SWATCH, x + SWATCH + PADDING, baseline);
        put_file_name(picture->svg, picture->coloured[i]->path, LEGEND_NAME_LENGTH);
        fputs("</text>\n", picture->svg);
    }
}

void draw_picture(const struct heap *heap, FILE *svg)
{
    /* A box of less than a pixel could be neither seen nor pointed at. */
    struct array array = boxes_of(heap, heap->held.bytes / GRAPH_WIDTH);
    const struct box *boxes = array.items;
    size_t levels = array.count != 0 ? boxes[array.count - 1].level + 1 : 0;
    struct picture picture = {
        .svg = svg, .heap = heap, .bottom = HEADING_HEIGHT + levels * ROW_HEIGHT};
    choose_colours(&picture, boxes, array.count);

    size_t height = picture.bottom + ROW_HEIGHT + LEGEND_HEIGHT;
    fprintf(svg,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%zu\" "
            "viewBox=\"0 0 %d %zu\">\n%s"
            "<rect class=\"page\" x=\".5\" y=\".5\" width=\"%d\" height=\"%zu\" rx=\"8\"/>\n",
            WIDTH, height, WIDTH, height, style, WIDTH - 1, height - 1);
    draw_heading(&picture);
    if (heap->held.stacks != 0) {
        draw_box(&picture, 0, 0, heap->held.bytes,
                 (struct caption){"all", "all", NULL, palette[COLOURED_LIBRARIES]});
    }
    for (size_t i = 0; i < array.count; i++) {
        draw_function(&picture, &boxes[i]);
    }
    draw_legend(&picture);
    fputs("</svg>\n", svg);
    array_release(&array);
}
