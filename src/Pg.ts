/** Schemas for the PostgreSQL values that JavaScript has no exact type for. */
import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Schema from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import { type Instant as InstantValue, instantOf, isInstant } from "./internal/codec/instant.ts"
import { pgAnnotation } from "./internal/core/annotations.ts"
import { parseTimestamp } from "./internal/text/calendar.ts"

/** A moment as PostgreSQL keeps it: to the microsecond, or `infinity` or `-infinity`. */
export interface Instant extends InstantValue {}

/** The schema of an `Instant`, with the ways to make one. */
export interface InstantSchema extends Schema.declare<Instant> {
  /** Later than every other. */
  readonly infinity: Instant
  /** Earlier than every other. */
  readonly negativeInfinity: Instant
  /** From microseconds since 1970 UTC. */
  fromEpochMicroseconds(microseconds: bigint): Instant
  /** Throws a `RangeError` for an invalid `Date`. */
  fromDate(date: Date): Instant
  /** The same moment, whatever its zone. */
  fromDateTime(dateTime: DateTime.DateTime): Instant
  /** From ISO 8601, `infinity` or `-infinity`. With no offset, the time is UTC. */
  fromString(text: string): Option.Option<Instant>
}

const fromString = (text: string): Option.Option<Instant> =>
  Option.map(Option.fromUndefinedOr(parseTimestamp(text)), instantOf)

const fromMillis = (milliseconds: number): Instant => instantOf(BigInt(milliseconds) * 1000n)

const InstantText = Schema.String.check(
  Schema.makeFilter((text) => parseTimestamp(text) !== undefined, { expected: "an ISO 8601 timestamp" })
)

/** `timestamptz` and `timestamp`, exactly. Its JSON form is ISO 8601. */
export const Instant: InstantSchema = Object.assign(
  Schema.declare((value): value is Instant => isInstant(value), {
    [pgAnnotation]: "instant",
    expected: "Pg.Instant",
    toCodecJson: () =>
      Schema.link<Instant>()(InstantText, {
        decode: SchemaGetter.transform((text) => Option.getOrThrow(fromString(text))),
        encode: SchemaGetter.transform(String)
      }),
    toCodecArbitrary: () =>
      Schema.link<Instant>()(Schema.Int, {
        decode: SchemaGetter.transform(instantOf),
        encode: SchemaGetter.transform((instant) => Number(instant.epochMicroseconds))
      })
  }),
  {
    infinity: instantOf(Infinity),
    negativeInfinity: instantOf(-Infinity),
    fromEpochMicroseconds: instantOf,
    fromDate: (date: Date) => fromMillis(date.getTime()),
    fromDateTime: (dateTime: DateTime.DateTime) => fromMillis(DateTime.toEpochMillis(dateTime)),
    fromString
  }
)

/** The three parts of an `interval`, which do not convert into one another. */
export interface Interval {
  readonly months: number
  readonly days: number
  readonly microseconds: bigint
}

const orElse = <S extends Schema.Top & Schema.WithoutConstructorDefault>(
  schema: S,
  value: S["~type.make.in"]
): Schema.withConstructorDefault<S> => schema.pipe(Schema.withConstructorDefault(Effect.succeed(value)))

/** `interval`. In `make`, a part that is left out is zero. */
export const Interval: Schema.Struct<{
  readonly months: Schema.withConstructorDefault<Schema.Int>
  readonly days: Schema.withConstructorDefault<Schema.Int>
  readonly microseconds: Schema.withConstructorDefault<Schema.BigInt>
}> = Schema.Struct({
  months: orElse(Schema.Int, 0),
  days: orElse(Schema.Int, 0),
  microseconds: orElse(Schema.BigInt, 0n)
}).annotate({ [pgAnnotation]: "interval" })

/** A range. A `null` bound is no bound, and an empty range has neither. */
export interface Range<A> {
  readonly lower: A | null
  readonly upper: A | null
  readonly lowerInclusive: boolean
  readonly upperInclusive: boolean
  readonly empty: boolean
}

/** A range type, with bounds of the given schema; an array of it is a multirange. In `make`, the default is `[lower, upper)`. */
export const Range = <S extends Schema.Constraint>(
  bound: S
): Schema.Struct<{
  readonly lower: Schema.NullOr<S>
  readonly upper: Schema.NullOr<S>
  readonly lowerInclusive: Schema.withConstructorDefault<Schema.Boolean>
  readonly upperInclusive: Schema.withConstructorDefault<Schema.Boolean>
  readonly empty: Schema.withConstructorDefault<Schema.Boolean>
}> =>
  Schema.Struct({
    lower: Schema.NullOr(bound),
    upper: Schema.NullOr(bound),
    lowerInclusive: orElse(Schema.Boolean, true),
    upperInclusive: orElse(Schema.Boolean, false),
    empty: orElse(Schema.Boolean, false)
  }).annotate({ [pgAnnotation]: "range" })

/** `json` or `jsonb` as its exact text, with no number rounded. */
export const JsonText: Schema.String = Schema.String.annotate({ [pgAnnotation]: "jsonText" })

/** What `JsonOf` makes. Its values are those of `S`. */
export interface JsonOf<S extends Schema.Constraint> extends Schema.Union<readonly [S]> {}

/**
 * JSON that SQL built from rows (`to_jsonb`, `jsonb_agg`, `jsonb_build_object`), read as the rows would be: snake_case
 * keys, exact `int8` and `numeric`, timestamps, `bytea` and nested models.
 */
export const JsonOf = <S extends Schema.Constraint>(schema: S): JsonOf<S> =>
  Schema.Union([schema]).annotate({ [pgAnnotation]: "jsonOf" })
