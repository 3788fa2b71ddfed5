/*
 * Buffers grow side by side through realloc, each to a final size of up to 1 MiB, and start again.
 * A buffer grows by short appends at first, like a string, and then by half, like a vector.
 */
#include "support/block.h"
#include "support/random.h"

enum { BUFFERS = 256, APPEND_UNTIL = 2048 };

struct buffer {
    uint8_t *bytes;
    size_t size;
    size_t final_size;
};

/* Most buffers stay short, and one in sixteen may grow long. */
static size_t draw_final_size(struct random *random)
{
    return random_size(random, 32, random_below(random, 16) == 0 ? MIB : 8 * KIB);
}

static void grow(struct buffer *buffer, struct random *random)
{
    size_t step = buffer->size < APPEND_UNTIL ? random_between(random, 8, 128) : buffer->size / 2;
    buffer->bytes = checked(realloc(buffer->bytes, buffer->size + step));
    memset(buffer->bytes + buffer->size, (uint8_t)step, step);
    buffer->size += step;
}

/* Frees a buffer, and returns a checksum of bytes that realloc had to carry along. */
static uint64_t finish(struct buffer *buffer)
{
    uint64_t checksum = 0;
    for (size_t at = 0; at < buffer->size; at += TOUCH_STRIDE) {
        checksum += buffer->bytes[at];
    }
    free(buffer->bytes);
    return checksum;
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "realloc OPERATIONS");
    static struct buffer buffers[BUFFERS];
    struct random random = {0};
    uint64_t checksum = 0;

    for (size_t left = parse_count(argv[1]); left > 0; left--) {
        struct buffer *buffer = &buffers[random_below(&random, BUFFERS)];
        if (buffer->size >= buffer->final_size) {
            checksum += finish(buffer);
            *buffer = (struct buffer){.final_size = draw_final_size(&random)};
        }
        grow(buffer, &random);
    }
    for (size_t i = 0; i < BUFFERS; i++) {
        checksum += finish(&buffers[i]);
    }
    print_checksum(checksum);
    return 0;
}
