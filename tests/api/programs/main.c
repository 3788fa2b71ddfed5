/* Calls the run of its own program, if there is one, and then that of each plugin that is named. */
#include <dlfcn.h>
#include <stdio.h>

#ifndef SCOPE
#define SCOPE RTLD_LOCAL
#endif

__attribute__((weak)) void run(void);

int main(int count, char **words)
{
    if (run != NULL) {
        run();
    }
    for (int i = 1; i < count; i++) {
        void *plugin = dlopen(words[i], RTLD_NOW | SCOPE);
        if (plugin == NULL) {
            puts(dlerror());
            return 1;
        }
        ((void (*)(void))dlsym(plugin, "run"))();
        dlclose(plugin);
    }
}
