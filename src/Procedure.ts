/**
 * Stored functions and procedures. The first parameter is the routine's name as SQL spells it: `get_user`,
 * `app.get_user`, `"Odd"."Name"`, or with its argument types, `app.send(text, jsonb)`.
 */
import type { Effect } from "effect/Effect"
import type * as EffectOption from "effect/Option"
import type * as Schema from "effect/Schema"
import type * as Callable from "./Callable.ts"
import type * as Exceptable from "./Exceptable.ts"
import type { RowNotFound } from "./internal/core/errors.ts"
import type { Database } from "./internal/backend/backend.ts"
import { constructor } from "./internal/backend/callable.ts"

interface Batched<Args, A, E, R> {
  /** Makes all the calls of a function in one statement, and gives a result for each. All succeed or none do. */
  batch(calls: ReadonlyArray<Args>): Effect<ReadonlyArray<A>, E | Callable.Failure, Database | R>
}

interface Returning<Kind extends keyof Results<never, never, never, never>, Args, E, R> {
  /** A new callable like this one, that decodes with another schema, such as a model that extends a generated one. */
  returning<S extends Schema.Constraint>(returns: S): Results<Args, S["Type"], E, R | S["DecodingServices"]>[Kind]
}

/** What `one` makes. */
export interface One<Args, A, E = never, R = never>
  extends
    Callable.Callable<Args, A, E | RowNotFound, R>,
    Batched<Args, A, E | RowNotFound, R>,
    Returning<"one", Args, E, R> {
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): One<Args, A, E | Errors["Type"], R>
}

/** What `option` makes. */
export interface Option<Args, A, E = never, R = never>
  extends
    Callable.Callable<Args, EffectOption.Option<A>, E, R>,
    Batched<Args, EffectOption.Option<A>, E, R>,
    Returning<"option", Args, E, R> {
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): Option<Args, A, E | Errors["Type"], R>
}

/** What `many` makes. */
export interface Many<Args, A, E = never, R = never>
  extends Callable.Many<Args, A, E, R>, Batched<Args, ReadonlyArray<A>, E, R>, Returning<"many", Args, E, R> {
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): Many<Args, A, E | Errors["Type"], R>
}

/** What `void` makes. */
export interface Void<Args, E = never, R = never>
  extends Callable.Callable<Args, void, E, R>, Batched<Args, void, E, R> {
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): Void<Args, E | Errors["Type"], R>
}

interface Results<Args, A, E, R> {
  readonly one: One<Args, A, E, R>
  readonly option: Option<Args, A, E, R>
  readonly many: Many<Args, A, E, R>
  readonly void: Void<Args, E, R>
}

type Constructor<Kind extends keyof Results<never, never, never, never>> = <
  const Args extends Schema.Struct.Fields = {},
  Returns extends Schema.Constraint = Schema.Codec<Callable.Row>,
  Errors extends Exceptable.Any = never
>(
  name: string,
  options?: Callable.Options<Args, Returns, Errors>
) => Results<Schema.Struct.Type<Args>, Returns["Type"], Errors["Type"], Callable.Services<Args, Returns>>[Kind]

/** Exactly one result, or `RowNotFound`. */
export const one: Constructor<"one"> = constructor("Procedure", "one")

/** One result or none. */
export const option: Constructor<"option"> = constructor("Procedure", "option")

/** Any number of results, which can also be streamed. */
export const many: Constructor<"many"> = constructor("Procedure", "many")

/** Runs the routine, and ignores any result. */
const void_: Constructor<"void"> = constructor("Procedure", "void")
export { void_ as void }
