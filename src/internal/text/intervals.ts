/** The server's text for an `interval`, read and written. */
import { formatFraction } from "./calendar.ts"

/** In the order of `Pg.Interval`'s fields. */
export type IntervalValue = readonly [months: number, days: number, microseconds: bigint]

/** How PostgreSQL 17 and later store an infinite interval. */
const infinities = new Map<string, IntervalValue>([
  ["infinity", [2 ** 31 - 1, 2 ** 31 - 1, 2n ** 63n - 1n]],
  ["-infinity", [-(2 ** 31), -(2 ** 31), -(2n ** 63n)]]
])

const unit = (amount: number | bigint, letter: string): string => (Number(amount) === 0 ? "" : `${amount}${letter}`)

/** ISO 8601, which the server reads the same under every `IntervalStyle`. */
export const formatInterval = (interval: IntervalValue): string => {
  for (const [name, parts] of infinities) if (parts.every((part, i) => part === interval[i])) return name
  const [months, days, micros] = interval
  const rest = Math.abs(Number(micros % 60_000_000n))
  const seconds = rest === 0 ? "" : `${micros < 0n ? "-" : ""}${Math.floor(rest / 1e6)}${formatFraction(rest % 1e6)}S`
  const date = unit(Math.trunc(months / 12), "Y") + unit(months % 12, "M") + unit(days, "D")
  const time = unit(micros / 3_600_000_000n, "H") + unit((micros / 60_000_000n) % 60n, "M") + seconds
  return time === "" ? `P${date || "T0S"}` : `P${date}T${time}`
}

const postgresStyle =
  /^(?:([+-]?\d{1,10}) years? ?)?(?:([+-]?\d{1,10}) mons? ?)?(?:([+-]?\d{1,10}) days? ?)?(?:([+-]?)(\d{1,10}):(\d\d):(\d\d)(?:\.(\d{1,6}))?)?$/
const isoStyle =
  /^P(?:(-?\d{1,10})Y)?(?:(-?\d{1,10})M)?(?:(-?\d{1,10})D)?(?:T(?:(-?\d{1,10})H)?(?:(-?\d\d?)M)?(?:(-?)(\d\d?)(?:\.(\d{1,6}))?S)?)?$/

const toMicros = (hours = "0", minutes = "0", seconds = "0", fraction = ""): bigint =>
  ((BigInt(hours) * 60n + BigInt(minutes)) * 60n + BigInt(seconds)) * 1_000_000n + BigInt(fraction.padEnd(6, "0"))

/** Reads the output of the `postgres` and `iso_8601` styles. */
export const parseInterval = (text: string): IntervalValue | undefined => {
  const plain = postgresStyle.exec(text)
  const found = plain ?? isoStyle.exec(text)
  if (found === null) return infinities.get(text)
  const [, years = 0, months = 0, days = 0, a, b, c, d, fraction] = found
  const micros = plain
    ? toMicros(b, c, d, fraction) * (a === "-" ? -1n : 1n)
    : toMicros(a, b) + toMicros("0", "0", d, fraction) * (c === "-" ? -1n : 1n)
  return [Number(years) * 12 + Number(months), Number(days), micros]
}
