/* Allocates the chunks of memory that a workspace hands out in pieces. Release them with free(). */
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

#ifdef SF_CHECKED
#define SF_CHECKING 1
#else
#define SF_CHECKING 0
#endif

/* Allocates at least *size bytes, and sets *size to the number allocated. Returns NULL if there is no memory.
 * `held` is the number of bytes that the arena has already.
 *
 * The first chunks are small, so that a short call stays cheap. Later ones are on huge pages where
 * the system has them, which spares page faults and misses in the address cache. A checked build
 * gives every request its own block, so that a sanitizer sees overruns. */
static inline void *allocate_chunk(size_t *size, size_t held) {
    const size_t small = 1 << 18, huge = 1 << 21;
    if (SF_CHECKING) return malloc(*size);
    if (held + *size < 4 * small) {
        if (*size < small) *size = small;
        return malloc(*size);
    }
    *size = ((*size < huge ? 2 * huge : *size) + huge - 1) / huge * huge;
#ifdef MADV_HUGEPAGE
    void *chunk;
    if (posix_memalign(&chunk, huge, *size)) return NULL;
    madvise(chunk, *size, MADV_HUGEPAGE);
    return chunk;
#else
    return malloc(*size);
#endif
}
