/* Included before every other line, to move the malloc family out of the way of the process's. */
#pragma once

#define malloc tested_malloc
#define free tested_free
#define calloc tested_calloc
#define realloc tested_realloc
#define reallocarray tested_reallocarray
#define posix_memalign tested_posix_memalign
#define aligned_alloc tested_aligned_alloc
#define memalign tested_memalign
#define valloc tested_valloc
#define pvalloc tested_pvalloc
#define malloc_usable_size tested_malloc_usable_size
#define free_sized tested_free_sized
#define free_aligned_sized tested_free_aligned_sized
#define cfree tested_cfree
#define malloc_trim tested_malloc_trim
#define mallopt tested_mallopt
#define mallinfo tested_mallinfo
#define mallinfo2 tested_mallinfo2
#define malloc_stats tested_malloc_stats
#define malloc_info tested_malloc_info
#define __libc_malloc tested_libc_malloc
#define __libc_free tested_libc_free
#define __libc_calloc tested_libc_calloc
#define __libc_realloc tested_libc_realloc
#define __libc_reallocarray tested_libc_reallocarray
#define __libc_memalign tested_libc_memalign
#define __libc_valloc tested_libc_valloc
#define __libc_pvalloc tested_libc_pvalloc
#define __libc_mallinfo tested_libc_mallinfo
#define __libc_mallopt tested_libc_mallopt
