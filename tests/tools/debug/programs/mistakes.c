/*
 * mistakes: makes each mistake in a child of its own, and marks on standard error where it begins
 * and when the child has got past it. The names are the rows of the table in docs/debugging.md.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 64, ODD_SIZE = 60, LARGE_SIZE = 200 * 1024 };

/* A block that is still to be freed. */
static char *volatile block;
static volatile char sink;
static volatile size_t zero;

/* NOLINTBEGIN(clang-analyzer-core.*): each of these is wrong on purpose. */

static void read_past_the_end(void)
{
    block = malloc(SIZE);
    sink = block[SIZE];
}

static void write_past_the_end(void)
{
    block = malloc(SIZE);
    block[SIZE] = 1;
}

static void read_the_padding(void)
{
    block = malloc(ODD_SIZE);
    sink = block[ODD_SIZE];
}

static void write_the_padding(void)
{
    block = malloc(ODD_SIZE);
    block[ODD_SIZE] = 1;
}

static void write_far_past_the_end(void)
{
    block = malloc(LARGE_SIZE);
    block[LARGE_SIZE + 100] = 1;
}

static void read_before_the_start(void)
{
    block = malloc(SIZE);
    sink = block[-1];
}

static void write_before_the_start(void)
{
    block = malloc(SIZE);
    block[-1] = 1;
}

static char *freed_block(void)
{
    char *volatile freed = malloc(SIZE);
    free(freed);
    return freed;
}

static void read_after_free(void)
{
    sink = freed_block()[SIZE / 2];
}

static void write_after_free(void)
{
    freed_block()[SIZE / 2] = 1;
}

static void free_twice(void)
{
    free(freed_block());
}

static void leak(void)
{
    for (size_t i = 0; i < 10; i++) {
        block = malloc(SIZE);
    }
}

static void branch_on_new_memory(void)
{
    block = malloc(SIZE);
    if (block[zero] == 'x') {
        sink = 1;
    }
}

static void read_past_a_local_array(void)
{
    char array[SIZE] = "";
    char *volatile start = array;
    sink = start[SIZE + zero];
}

/* NOLINTEND(clang-analyzer-core.*) */

static const struct {
    const char *name;
    void (*make)(void);
} mistakes[] = {
    {"read past the end", read_past_the_end},
    {"write past the end", write_past_the_end},
    {"read of the padding up to 16 bytes", read_the_padding},
    {"write to that padding", write_the_padding},
    {"write 100 bytes past a 200 KiB block", write_far_past_the_end},
    {"read before the start", read_before_the_start},
    {"write before the start", write_before_the_start},
    {"read after free", read_after_free},
    {"write after free", write_after_free},
    {"double free", free_twice},
    {"leak", leak},
    {"use of uninitialised memory", branch_on_new_memory},
    {"read past an array on the stack", read_past_a_local_array},
};

int main(void)
{
    for (size_t i = 0; i < sizeof mistakes / sizeof *mistakes; i++) {
        fprintf(stderr, "MISTAKE %s\n", mistakes[i].name);
        if (fork() == 0) {
            mistakes[i].make();
            fputs("GOT PAST\n", stderr);
            free(block);
            return 0;
        }
        wait(NULL);
    }
    return 0;
}
