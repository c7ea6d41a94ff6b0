/** Exceptions raised in SQL, as tagged errors. */
import type { YieldableError } from "effect/Cause"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import type * as Schema from "effect/Schema"
import type { ContractError, PostgresError } from "./internal/core/errors.ts"
import { type ErrorSpecId, errorSpecOf } from "./internal/core/errorSpec.ts"
import type { Failure } from "./internal/core/failure.ts"
import { makeErrorClass } from "./internal/exceptable/errorClass.ts"
import { installSql } from "./internal/exceptable/schema.ts"
import { backendIn, type Database, withBackend } from "./internal/backend/backend.ts"
import * as Matching from "./internal/failure/matching.ts"
import { inMatchOrder } from "./internal/failure/precedence.ts"

/** Any class made with `Class`. */
export interface Any {
  readonly [ErrorSpecId]: unknown
  readonly Type: unknown
}

/** What every such error has beside its fields. */
export interface Raised extends YieldableError {
  /** The server's error, if it came from there. It is left out when the error is encoded. */
  readonly cause?: PostgresError
}

/** The schemas of the properties of the raised `data`. */
export type Fields = { readonly [key: string]: Schema.ConstraintCodec<unknown, unknown> } & {
  readonly [Reserved in "_tag" | "message" | "cause" | "stack"]?: never
}

/** The options of `Class`. */
export interface Options<F> {
  /** Also matches this SQLSTATE. With `constraint` or `message`, it only narrows those. */
  readonly code?: string | undefined
  /** Also matches a violation of this constraint, or of any of a list. */
  readonly constraint?: string | ReadonlyArray<string> | undefined
  /** Narrows `constraint` to this table and its partitions: `users`, `app.users` or `app."User"`. */
  readonly table?: string | undefined
  /** Also matches this whole message, or any of a list. As in `RAISE`, `%` stands for any text and `%%` for `%`. */
  readonly message?: string | ReadonlyArray<string> | undefined
  /** Decoded from the raised `data`, each from its schema's JSON form. */
  readonly fields?: F
  /** Its parent in the registry, for `register`. */
  readonly parent?: Any | undefined
  /** Its description in the registry, for `register`. */
  readonly description?: string | undefined
}

/** What `Class` makes. */
export interface Class<Self, Name extends string, F extends Schema.Struct.Fields> extends Schema.Class<
  Self,
  Schema.TaggedStruct<Name, F & { readonly message: Schema.String }>,
  Raised
> {
  readonly [ErrorSpecId]: unknown
}

/**
 * Declares an error tagged `name`, which matches a raised message `name::text`. A callable's `errors` puts it in that
 * callable's error channel.
 */
export const Class =
  <Self = never>() =>
  <const Name extends string, const F extends Fields = {}>(
    name: Name,
    options?: Options<F>
  ): [Self] extends [never]
    ? "Missing `Self` generic - use `class Self extends Exceptable.Class<Self>()(...)`"
    : Class<Self, Name, F> =>
    makeErrorClass(name, options ?? {})

/** The SQL that installs or upgrades the `exceptable` schema: one statement, for a migration tool. */
export const sql: string = installSql

/** Installs or upgrades the `exceptable` schema. It is idempotent, safe to run concurrently, and needs no superuser. */
export const install: Effect.Effect<void, Failure, Database> = withBackend((backend) => backend.runScript(installSql))

/** Writes the classes to the registry, with any parent that is missing there. All are written or none. */
export const register = (...classes: ReadonlyArray<Any>): Effect.Effect<void, Failure, Database> =>
  withBackend((backend) => backend.register(classes.map(errorSpecOf)))

/** Only an error with fields can be raised with data that does not fit. */
type Misfit<Errors> = Errors extends { readonly fields: infer F }
  ? keyof F extends "_tag" | "message"
    ? never
    : ContractError
  : ContractError

/** Maps a `SqlError` or `PostgresError` as a callable's `errors` does. One that matches nothing stays as it is. */
export const refine: {
  <Errors extends Any>(
    errors: ReadonlyArray<Errors>
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E | Errors["Type"] | Misfit<Errors>, R>
  <A, E, R, Errors extends Any>(
    self: Effect.Effect<A, E, R>,
    errors: ReadonlyArray<Errors>
  ): Effect.Effect<A, E | Errors["Type"] | Misfit<Errors>, R>
} = dual(2, (self: Effect.Effect<unknown, unknown, unknown>, errors: ReadonlyArray<Any>) =>
  Effect.withFiber((fiber) =>
    (backendIn(fiber.context)?.refine ?? Matching.refine)(self, inMatchOrder(errors.map(errorSpecOf)))
  )
)
