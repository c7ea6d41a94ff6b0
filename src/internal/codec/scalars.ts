/** The table of conversions between scalar types and kinds of schema. */
import * as BigDecimal from "effect/BigDecimal"
import * as DateTime from "effect/DateTime"
import * as Option from "effect/Option"
import type { ScalarKind } from "../catalog/types.ts"
import { refuse } from "../core/refusal.ts"
import * as Calendar from "../text/calendar.ts"
import { checkText } from "../text/strings.ts"
import { type Instant, instantOf, microsOf } from "./instant.ts"
import type { LeafKind } from "./shape.ts"

/**
 * Between a scalar type and one kind of schema. `read` takes the value that both routes agree on (see `wire.ts`), and is
 * absent where that is the result already. `write` gives the text to send.
 *
 * The parameters are `never` because the table, not the compiler, pairs a conversion with its values.
 */
export interface Conversion {
  readonly read?: (value: never) => unknown
  readonly write: (value: never) => string
  /** Works, but loses to any other overload. */
  readonly fallback?: true
}

export type Conversions = Partial<Record<LeafKind, Conversion>>

const text: Conversion = { write: checkText }
const asText: Conversion = { read: String, write: checkText, fallback: true }

const formatNumber = (value: number): string => (Object.is(value, -0) ? "-0" : String(value))

const writeInteger = (name: string, min: bigint, max: bigint): Conversion["write"] => {
  const [low, high] = [Number(min), Number(max)]
  return (value: number | bigint) => {
    if (typeof value === "number" && !Number.isSafeInteger(value))
      refuse(`${name} needs a whole number that is a safe integer`)
    const fits = typeof value === "number" ? value >= low && value <= high : value >= min && value <= max
    return fits ? String(value) : refuse(`${name} holds only ${min} to ${max}`)
  }
}

const smallInteger = (name: string, min: bigint, max: bigint): Conversions => {
  const write = writeInteger(name, min, max)
  return { number: { write }, bigint: { read: BigInt, write, fallback: true }, string: asText }
}

const writeInt8 = writeInteger("bigint", -(2n ** 63n), 2n ** 63n - 1n)

const toSafeInteger = (value: bigint): number =>
  Number.isSafeInteger(Number(value))
    ? Number(value)
    : refuse("the bigint is too large for a number. Use Schema.BigInt")

const float: Conversions = { number: { write: formatNumber }, string: { ...asText, read: formatNumber } }

const toBigDecimal = (value: string): BigDecimal.BigDecimal =>
  Option.getOrElse(BigDecimal.fromString(value), () => refuse(`a BigDecimal cannot hold ${value}. Use Schema.String`))

const numericToNumber = (value: string): number =>
  Number.isFinite(Number(value)) || value.length < 10
    ? Number(value)
    : refuse("the numeric is too large for a number. Use Schema.String")

const numericToBigInt = (value: string): bigint =>
  BigInt(/^(-?\d+)(?:\.0*)?$/.exec(value)?.[1] ?? refuse("the numeric is not an integer. Use Schema.BigDecimal"))

const toDate = (milliseconds: number): Date =>
  Math.abs(milliseconds) <= 8.64e15
    ? new Date(milliseconds)
    : refuse("a Date cannot hold infinity or a year past 275760. Use Pg.Instant or Schema.String")

/** `Date` and `DateTimeUtc`, for a type whose values convert to and from milliseconds. */
const moments = (toMillis: (value: never) => number, write: (milliseconds: number) => string): Conversions => ({
  date: { read: (value) => toDate(toMillis(value)), write: (date: Date) => write(date.getTime()) },
  dateTime: {
    read: (value) => DateTime.fromDateUnsafe(toDate(toMillis(value))),
    write: (dateTime: DateTime.Utc) => write(DateTime.toEpochMillis(dateTime))
  }
})

const writeTimestamp = (micros: Calendar.Micros): string => Calendar.formatTimestamp(micros, "sql", "Z")

/** Other spellings would be read by the connection's `DateStyle` and `TimeZone`. */
const parseIso = (value: string): Calendar.Micros =>
  Calendar.parseTimestamp(value) ?? refuse("expected ISO 8601, such as 2024-03-10 or 2024-03-10T02:30:00.123456Z")

const timestamp = (zone: "Z" | ""): Conversions => ({
  instant: { read: instantOf, write: (instant: Instant) => writeTimestamp(microsOf(instant)) },
  ...moments(Calendar.toMilliseconds, (milliseconds) => writeTimestamp(BigInt(milliseconds) * 1000n)),
  string: {
    read: (micros: Calendar.Micros) => Calendar.formatTimestamp(micros, "iso", zone),
    write: (value: string) => writeTimestamp(parseIso(value)),
    fallback: true
  }
})

const writeDate = (micros: Calendar.Micros): string =>
  Calendar.formatDate(Calendar.toWholeDays(micros) ?? refuse("a date has no time of day. Pass UTC midnight"), "sql")

export const toHex = (bytes: Uint8Array): string =>
  `\\x${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")}`

/** The default schema of each type comes first. JSON has no entry: any schema describes its parsed value. */
export const conversions: Record<Exclude<ScalarKind, "json" | "jsonb">, Conversions> = {
  bool: { boolean: { write: String }, string: asText },
  int2: smallInteger("smallint", -(2n ** 15n), 2n ** 15n - 1n),
  int4: smallInteger("integer", -(2n ** 31n), 2n ** 31n - 1n),
  oid: smallInteger("oid", 0n, 2n ** 32n - 1n),
  int8: { bigint: { write: writeInt8 }, number: { read: toSafeInteger, write: writeInt8 }, string: asText },
  float4: float,
  float8: float,
  numeric: {
    string: text,
    bigDecimal: { read: toBigDecimal, write: ({ scale, value }: BigDecimal.BigDecimal) => `${value}e${-scale}` },
    number: { read: numericToNumber, write: String },
    bigint: { read: numericToBigInt, write: String, fallback: true }
  },
  text: { string: text },
  uuid: { string: text },
  enum: { string: text },
  other: { string: text },
  bytea: { bytes: { write: toHex }, string: { ...asText, read: toHex } },
  timestamptz: timestamp("Z"),
  timestamp: timestamp(""),
  date: {
    string: {
      read: (days: number) => Calendar.formatDate(days, "iso"),
      write: (value: string) => writeDate(parseIso(value))
    },
    ...moments(
      (days: number) => days * 86_400_000,
      (milliseconds) => writeDate(BigInt(milliseconds) * 1000n)
    )
  },
  time: { string: text },
  timetz: { string: { write: (value: string) => checkText(/^[\d:.]+$/.test(value) ? `${value}+00` : value) } },
  void: { void: { read: () => undefined, write: () => "" }, string: { ...asText, read: () => "" } }
}
