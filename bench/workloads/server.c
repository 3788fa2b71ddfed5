/*
 * A server whose connections outlive its threads. Each short-lived thread takes over a connection,
 * replaces some of the blocks that earlier threads left there, and exits.
 */
#include "support/block.h"
#include "support/random.h"

enum { CONNECTIONS = 4, CONNECTION_BLOCKS = 4000, OPERATIONS_PER_THREAD = 20000 };

struct server {
    size_t generation;
    void *connections[CONNECTIONS][CONNECTION_BLOCKS];
};

static uint64_t serve(size_t index, void *shared)
{
    struct server *server = shared;
    void **blocks = server->connections[(index + server->generation) % CONNECTIONS];
    struct random random = {server->generation * CONNECTIONS + index};
    uint64_t checksum = 0;
    for (size_t done = 0; done < OPERATIONS_PER_THREAD; done++) {
        void **slot = &blocks[random_below(&random, CONNECTION_BLOCKS)];
        checksum += block_replace(slot, random_size(&random, 16, KIB));
    }
    return checksum;
}

int main(int argc, char **argv)
{
    expect_arguments(argc, 1, "server GENERATIONS");
    size_t generations = parse_count(argv[1]);

    static struct server server;
    uint64_t checksum = 0;
    for (; server.generation < generations; server.generation++) {
        checksum += run_threads(CONNECTIONS, serve, &server);
    }
    for (size_t i = 0; i < CONNECTIONS; i++) {
        checksum += block_delete_all(server.connections[i], CONNECTION_BLOCKS);
    }
    print_checksum(checksum);
    return 0;
}
