/** The errors that the library itself fails with. */
import * as Predicate from "effect/Predicate"
import * as Schema from "effect/Schema"

/** A `.one` callable found nothing. */
export class RowNotFound extends Schema.TaggedError<RowNotFound>()("RowNotFound", {
  /** The routine or relation as it was declared, or the start of a `Raw` statement. */
  callable: Schema.String
}) {
  /** The server's error, if SQL raised this. Its text is then the `message`. Both are left out when this is encoded. */
  declare readonly cause?: PostgresError

  override get message(): string {
    return `${this.callable} found nothing`
  }
}

/** An error that the server reported for a statement, and that no declared error matches. */
export class PostgresError extends Schema.TaggedError<PostgresError>()("PostgresError", {
  /** The SQLSTATE, such as `23505`. */
  code: Schema.String,
  /** PostgreSQL's name for the code, such as `unique_violation`. A custom code has none. */
  condition: Schema.optional(Schema.String),
  message: Schema.String,
  detail: Schema.optional(Schema.String),
  hint: Schema.optional(Schema.String),
  /** The server's call stack. */
  where: Schema.optional(Schema.String),
  schema: Schema.optional(Schema.String),
  table: Schema.optional(Schema.String),
  column: Schema.optional(Schema.String),
  constraint: Schema.optional(Schema.String),
  /** `Name`, when the message is `Name::text`. */
  exception: Schema.optional(Schema.String)
}) {}

/** By its tag, since it may come from another copy of this package. */
export const isPostgresError = (value: unknown): value is PostgresError =>
  value instanceof Error && Predicate.isTagged(value, "PostgresError")

/** A declaration, a value and the database disagree. The message says what to change. */
export class ContractError extends Schema.TaggedError<ContractError>()("ContractError", {
  reason: Schema.Literals(["Arguments", "Signature", "Result", "TooManyRows"]),
  message: Schema.String
}) {}

/** For an error from the server, whose JavaScript stack would show only the driver and cost more than the rest of it. */
export const withoutStack = <E>(make: () => E): E => withStackLimit(0, make)

export const withStackLimit = <E>(frames: number, make: () => E): E => {
  const limit = Error.stackTraceLimit
  Reflect.set(Error, "stackTraceLimit", frames)
  try {
    return make()
  } finally {
    Reflect.set(Error, "stackTraceLimit", limit)
  }
}
