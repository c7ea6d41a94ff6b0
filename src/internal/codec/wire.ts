/**
 * The binary and the text route both give, for a value that is not NULL:
 *
 * | type                     | value                                     |
 * | ------------------------ | ----------------------------------------- |
 * | bool, numbers, bytea     | boolean; number, bigint for int8; bytes   |
 * | date; timestamps         | days since 1970; `Micros`                 |
 * | interval; range          | `IntervalValue`; `RangeValue`             |
 * | array, multirange        | `ArrayValue`                              |
 * | composite                | its attributes, in order                  |
 * | numeric, JSON, all else  | text                                      |
 *
 * Functions over these values take `never`: the catalog, not the compiler, says which one arrives.
 */
export type Decode = (value: never) => unknown

export const apply = (step: Decode, value: unknown): unknown => step(value as never)

/** The shortest decimal that is this float4, so `0.1::float4` reads as 0.1. */
export const shortestFloat4 = (value: number): number => {
  if (value === 0 || !Number.isFinite(value)) return value
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits))
    if (Math.fround(candidate) === value) return candidate
  }
  return Number(value.toPrecision(9))
}
