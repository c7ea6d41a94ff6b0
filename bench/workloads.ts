/** Who is looked up, in the parts that time calls. */

export const ids = (count: number, from = 0): ReadonlyArray<number> =>
  Array.from({ length: count }, (_, i) => 1 + ((from + i) % 10_000))

/** Each of 64 callers looks up 20 people in turn. */
export const callers: ReadonlyArray<ReadonlyArray<number>> = Array.from({ length: 64 }, (_, i) => ids(20, i * 20))

/** What row-level security needs to know of a request. */
export const claimsOf = (id: number): string => JSON.stringify({ sub: id })
