/*
 * The functions of libc that the library calls directly, past any wrapper: all that it may call
 * inside the malloc family or under a lock. Include this with DIRECT defined. The build reads it
 * too, so each entry has a line of its own. tests/project/imports.txt has the other imports.
 */

/* A plain malloc. The compiler makes calls of the first three by itself. */
DIRECT(memcpy)
DIRECT(memmove)
DIRECT(memset)
DIRECT(__errno_location)
DIRECT(clock_gettime)
DIRECT(getpagesize)
DIRECT(pthread_key_create)
DIRECT(pthread_key_delete)
DIRECT(pthread_mutex_consistent)
DIRECT(pthread_mutex_init)
DIRECT(pthread_mutex_trylock)
DIRECT(pthread_mutex_unlock)
DIRECT(pthread_mutexattr_init)
DIRECT(pthread_mutexattr_setrobust)
DIRECT(pthread_setspecific)
DIRECT(syscall)

/* Text, for reports, symbols and suppressions. clang turns memcmp into bcmp. */
DIRECT(bcmp)
DIRECT(memchr)
DIRECT(memcmp)
DIRECT(memmem)
DIRECT(sigabbrev_np)
DIRECT(strcasecmp)
DIRECT(strchr)
DIRECT(strchrnul)
DIRECT(strcmp)
DIRECT(strcspn)
DIRECT(strerrordesc_np)
DIRECT(strlen)
DIRECT(strncasecmp)
DIRECT(strncat)
DIRECT(strncmp)
DIRECT(strnlen)
DIRECT(strpbrk)
DIRECT(strrchr)
DIRECT(strsep)
DIRECT(strspn)
DIRECT(strstr)
DIRECT(strtol)
DIRECT(strtoul)
#if __GLIBC_PREREQ(2, 38)
DIRECT(__isoc23_strtol)
DIRECT(__isoc23_strtoul)
#endif

/* Files. */
DIRECT(fcntl)
DIRECT(ftruncate)
DIRECT(getcwd)
DIRECT(linkat)
DIRECT(readlink)
DIRECT(rename)
DIRECT(unlink)

/* The modes, the helper thread and regions. */
#if __GLIBC_PREREQ(2, 35)
DIRECT(_dl_find_object)
#endif
DIRECT(dl_iterate_phdr)
DIRECT(get_phys_pages)
DIRECT(getrlimit)
DIRECT(kill)
DIRECT(prctl)
DIRECT(pthread_equal)
DIRECT(pthread_self)
DIRECT(pthread_setcancelstate)
DIRECT(raise)
DIRECT(sigaction)
DIRECT(sigaltstack)
DIRECT(socketpair)
DIRECT(tgkill)
