const MIB = 1024 * 1024;

/** Of any file that a realm reads. It is also what metadata may have. */
export const MAX_FILE_BYTES = 32 * MIB;
export const MAX_DEPTH = 32;
/** Enough for an anchor that every user shares. */
export const MAX_ALIASES = 100_000;
/** With each alias counted as all that it stands for. */
export const MAX_VALUES = 5_000_000;

/** Text up to this length is parsed in one step, on the main thread. */
export const EVERYDAY_LENGTH = 16 * 1024;
export const THREAD_MEGABYTES = 1024;
