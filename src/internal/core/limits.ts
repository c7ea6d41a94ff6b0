/** The limits on values, which docs/values.md lists. */

/** The arguments of one call, and on `layerDsn` one row of a result. */
export const maxValueBytes = 256 * 1024 * 1024

/** Each level of arrays, composites and ranges doubles the quotes in a literal. */
export const maxTypeDepth = 20

/** PostgreSQL's own limit. */
export const maxArrayDimensions = 6

export const maxJsonDepth = 1000

export const maxBatchLength = 1_000_000

export const valueTooLarge = `it is larger than the limit of ${maxValueBytes / 1024 / 1024} MiB for one call`
