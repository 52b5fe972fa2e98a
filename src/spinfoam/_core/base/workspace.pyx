"""What one thread computes with: stack-like scratch memory, a cache of tables, and a stop flag."""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from .spans cimport PAD, padded

cdef extern from "base/pages.h" nogil:
    const bint CHECKED "SF_CHECKING"
    void *allocate_chunk(size_t *size, size_t held)

cdef enum:
    LIMIT = 32 << 20  # the bytes that a workspace may keep from one job to the next
    FEWEST_SLOTS = 1024  # of the hash table; a power of two
    LARGE_TABLE = 256  # a table with this many doubles or more has its struct in `headers`
    OVERHEAD = 160  # bytes: a chunk's header, its alignment, and the line that may be read past its end

CACHE_BYTES = LIMIT


class Stopped(Exception):
    """A kernel saw its workspace's stop flag."""


cdef int out_of_memory(size_t size) except -1 with gil:
    raise MemoryError(f"could not allocate {size / 1e6:,.0f} MB more; use smaller spins or fewer threads")


cdef void release(Arena *arena) noexcept nogil:
    cdef Chunk *chunk
    while arena.first:
        chunk = arena.first
        arena.first = chunk.next
        free(chunk)
    memset(arena, 0, sizeof(Arena))


cdef void *allot(Arena *arena, size_t size) except NULL nogil:
    """Take `size` bytes from an arena. They start on a cache line, and kernels may read one line past their end."""
    cdef Chunk *chunk = arena.top.chunk
    cdef Chunk **link
    cdef size_t chunk_bytes
    size = (size + CACHE_LINE - 1) & ~(<size_t>CACHE_LINE - 1)
    if chunk and arena.top.used + size <= chunk.size:
        arena.top.used += size
        return chunk.start + arena.top.used - size
    # Go on to the next chunk, and replace it if it is too small.
    link = &chunk.next if chunk else &arena.first
    chunk = link[0]
    if chunk and (chunk.size < size or CHECKED):
        link[0] = chunk.next
        arena.held -= chunk.size
        free(chunk)
        chunk = NULL
    if not chunk:
        chunk_bytes = size + OVERHEAD
        chunk = <Chunk *>allocate_chunk(&chunk_bytes, arena.held)
        if not chunk:
            out_of_memory(size)
        chunk.size = chunk_bytes - OVERHEAD
        chunk.start = <char *>((<size_t>(chunk + 1) + CACHE_LINE - 1) & ~(<size_t>CACHE_LINE - 1))
        chunk.next = link[0]
        link[0] = chunk
        arena.held += chunk.size
    arena.top.chunk = chunk
    arena.top.used = size
    return chunk.start


cdef inline uint64_t pack(uint64_t a, uint64_t b, uint64_t c, uint64_t d) noexcept nogil:
    """Put four labels of 16 bits each into one word of a key."""
    return a | b << 16 | c << 32 | d << 48


cdef inline Table **find(Table **slots, size_t capacity, const uint64_t *key) noexcept nogil:
    """The slot that holds the table with this key, or else the empty slot where that table belongs."""
    cdef uint64_t mixed = (key[0] + 0x2545F4914F6CDD1DULL * key[1] + 0xD6E8FEB86659FD93ULL * key[2])
    cdef size_t n = ((mixed ^ mixed >> 29) * 0x9E3779B97F4A7C15ULL) >> 36
    cdef Table *table
    while True:
        n &= capacity - 1
        table = slots[n]
        if not table or (table.key[0] == key[0] and table.key[1] == key[1] and table.key[2] == key[2]):
            return slots + n
        n += 1


@cython.final
cdef class Workspace:
    """The memory of one thread at a time. Any thread may set `stopped`, which makes the kernels raise `Stopped`."""

    def __dealloc__(self):
        release(&self.scratch)
        self.forget()

    @property
    def bytes_held(self):
        return self.scratch.held + self.store.held + self.headers.held + self.capacity * sizeof(void *)

    def reset(self):
        """Make ready for another job, holding no more than CACHE_BYTES."""
        self.stopped = False
        self.scratch.top.chunk = NULL
        if self.bytes_held > LIMIT:
            release(&self.scratch)
            self.trim()

    cdef void *take(self, size_t size) except NULL nogil:
        """Scratch memory. Callers give it back by restoring `scratch.top`."""
        return allot(&self.scratch, size)

    cdef int matrix(self, View *out, size_t rows, size_t columns, bint planes) except -1 nogil:
        """Point `out` at a new scratch matrix with padded rows. It has two planes if `planes` is true, and else one."""
        out.stride = padded(columns)
        out.plane = rows * out.stride + PAD if planes else 0
        out.at = <double *>allot(&self.scratch, (rows * out.stride + out.plane) * sizeof(double))
        return 0

    cdef Table *table(self, const int *spins, Span rows, Span columns, int planes) except NULL nogil:
        """Find or add the cached table for seven labels, with these rows and columns and this number of planes.

        A new table comes back with `filled` unset, and the caller computes its entries.
        """
        cdef uint64_t key[3]
        cdef Table *table
        cdef int n
        key[0] = pack(spins[0], spins[1], spins[2], spins[3])
        key[1] = pack(spins[4], spins[5], spins[6], planes)
        key[2] = pack(rows.first, rows.count, columns.first, columns.count)
        table = self.find_or_add(key, rows.count, columns.count, planes)
        if not table.filled:
            table.rows = rows
            table.columns = columns
            for n in range(7):
                table.spins[n] = spins[n]
        return table

    cdef Table *array(self, const int *labels, size_t rows, size_t columns) except NULL nogil:
        """Find or add the matrix of doubles that twelve twice-spins name. Only its `entries` are set."""
        cdef uint64_t key[3]
        cdef int n
        for n in range(3):
            key[n] = pack(labels[4 * n], labels[4 * n + 1], labels[4 * n + 2], labels[4 * n + 3])
        key[1] |= <uint64_t>1 << 63  # no key from `table` has this bit, so the two kinds never clash
        return self.find_or_add(key, rows, columns, 1)

    cdef Table *find_or_add(self, const uint64_t *key, size_t rows, size_t columns, int planes) except NULL nogil:
        """The table with this key. If there is none, add one that is not filled."""
        cdef Table **slot
        cdef Table **new_slots
        cdef Table *table
        cdef size_t n, size, new_capacity
        if 2 * self.tables >= self.capacity:
            new_capacity = max(<size_t>FEWEST_SLOTS, 2 * self.capacity)
            new_slots = <Table **>calloc(new_capacity, sizeof(void *))
            if not new_slots:
                out_of_memory(new_capacity * sizeof(void *))
            for n in range(self.capacity):
                if self.slots[n]:
                    find(new_slots, new_capacity, self.slots[n].key)[0] = self.slots[n]
            free(self.slots)
            self.slots = new_slots
            self.capacity = new_capacity
        slot = find(self.slots, self.capacity, key)
        if not slot[0]:
            size = rows * padded(columns)
            table = <Table *>allot(&self.store if planes * size < LARGE_TABLE else &self.headers, sizeof(Table))
            table.entries.at = <double *>allot(&self.store, planes * size * sizeof(double))
            table.entries.stride = padded(columns)
            table.entries.plane = size if planes > 1 else 0
            table.filled = False
            for n in range(3):
                table.key[n] = key[n]
            slot[0] = table
            self.tables += 1
        return slot[0]

    cdef int reserve(self, size_t size) except -1 nogil:
        """Set aside one chunk for `size` bytes of tables, so that no memory is lost at the ends of smaller chunks."""
        if not CHECKED:
            allot(&self.store, size)
            self.store.top.used -= (size + CACHE_LINE - 1) & ~(<size_t>CACHE_LINE - 1)
        return 0

    cdef int check(self) except -1 nogil:
        """Raise `Stopped` if the stop flag is set. Long loops call this, so that Ctrl-C can end them."""
        if self.stopped:
            with gil:
                raise Stopped
        return 0

    cdef void trim(self) noexcept nogil:
        """Empty the cache if it is over its limit. Call only while no table is in use."""
        if self.store.held + self.headers.held + self.capacity * sizeof(void *) > LIMIT:
            self.forget()

    cdef void forget(self) noexcept nogil:
        """Empty the cache, and free its memory."""
        release(&self.store)
        release(&self.headers)
        free(self.slots)
        self.slots = NULL
        self.capacity = self.tables = 0
