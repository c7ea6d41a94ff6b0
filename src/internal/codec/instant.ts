/** A timestamp to the microsecond, which a `Date` cannot hold. */
import * as DateTime from "effect/DateTime"
import * as Equal from "effect/Equal"
import * as Hash from "effect/Hash"
import * as Predicate from "effect/Predicate"
import { formatTimestamp, type Micros, narrow, toMilliseconds } from "../text/calendar.ts"

/** Beyond every finite timestamp, so that the infinities sort where they should. */
const endOfTime = 2n ** 64n

/** The value of `Pg.Instant`. */
export class Instant implements Equal.Equal {
  /** Microseconds since 1970 UTC; ±2^64 for the infinities. */
  readonly epochMicroseconds: bigint

  constructor(epochMicroseconds: bigint) {
    this.epochMicroseconds = epochMicroseconds
  }

  /** False for `infinity` and `-infinity`. */
  get isFinite(): boolean {
    return this.epochMicroseconds < endOfTime && this.epochMicroseconds > -endOfTime
  }

  /** Rounds down to the millisecond. Throws a `RangeError` where `Date` ends, so for the infinities too. */
  toDate(): Date {
    const date = new Date(toMilliseconds(this.epochMicroseconds))
    if (Number.isNaN(date.getTime())) throw new RangeError(`A Date cannot hold ${this}`)
    return date
  }

  /** As `toDate`, for Effect's `DateTime`. */
  toDateTime(): DateTime.Utc {
    return DateTime.fromDateUnsafe(this.toDate())
  }

  /** ISO 8601 in UTC, or `infinity` or `-infinity`. */
  toString(): string {
    return formatTimestamp(microsOf(this), "iso", "Z")
  }

  /** The same as `toString`. */
  toJSON(): string {
    return this.toString()
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Instant(${this})`
  }

  [Equal.symbol](that: Equal.Equal): boolean {
    return isInstant(that) && that.epochMicroseconds === this.epochMicroseconds
  }

  [Hash.symbol](): number {
    return Hash.hash(this.epochMicroseconds)
  }
}

/** Not by its class, which is another one in each copy and version of this package. */
export const isInstant = (value: unknown): value is Instant =>
  value instanceof Instant ||
  (Equal.isEqual(value) &&
    Predicate.hasProperty(value, "toDateTime") &&
    typeof Reflect.get(value, "epochMicroseconds") === "bigint")

export const instantOf = (micros: Micros): Instant =>
  new Instant(micros === Infinity ? endOfTime : micros === -Infinity ? -endOfTime : BigInt(micros))

export const microsOf = (instant: Instant): Micros =>
  instant.isFinite ? narrow(instant.epochMicroseconds) : Number(instant.epochMicroseconds) * Infinity
