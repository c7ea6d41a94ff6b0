/** The types of what `Procedure`, `Raw` and `Query` make. */
import type { Effect } from "effect/Effect"
import type { Option } from "effect/Option"
import type * as Schema from "effect/Schema"
import type { SqlError } from "effect/sql/SqlError"
import type { Stream } from "effect/Stream"
import type * as Exceptable from "./Exceptable.ts"
import type { ContractError, PostgresError, RowNotFound } from "./internal/core/errors.ts"
import type { Database } from "./internal/backend/backend.ts"
import type { CallableTypeId } from "./internal/backend/callable.ts"

/** The failures that every call can have. */
export type Failure = PostgresError | ContractError | SqlError

/** A row of a callable that has no `returns`. */
export type Row = { readonly [column: string]: unknown }

/** Any callable. */
export interface Any {
  readonly [CallableTypeId]: unknown
}

type Positional<Args, Keys> = Keys extends readonly [infer Key extends keyof Args, ...infer Rest]
  ? {} extends Pick<Args, Key | Extract<Rest[number], keyof Args>>
    ? [value?: Args[Key], ...Positional<Args, Rest>]
    : [value: Args[Key], ...Positional<Args, Rest>]
  : []

type Covering<Args, Keys extends ReadonlyArray<keyof Args>> =
  {} extends Omit<Args, Keys[number]> ? unknown : { readonly missing: keyof Omit<Args, Keys[number]> }

/**
 * A function from `Args` to an Effect of `A`. `E` is its errors beyond `Failure`, and `R` the services that its schemas
 * need.
 */
export interface Callable<Args, A, E = never, R = never> extends Any {
  (...args: {} extends Args ? [args?: Args] : [args: Args]): Effect<A, E | Failure, Database | R>
  /** The same call, with its arguments in the order of `keys`. */
  positional<const Keys extends ReadonlyArray<keyof Args>>(
    ...keys: Keys & Covering<Args, Keys>
  ): (...values: Positional<Args, Keys>) => Effect<A, E | Failure, Database | R>
  /** The same callable with more declared errors, which win ties. It shares this one's mock handler. */
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): Callable<Args, A, E | Errors["Type"], R>
}

/** The options of `stream`. */
export interface StreamOptions {
  /** The rows fetched at a time. The default is 1000. */
  readonly batchSize?: number | undefined
}

/** A callable made with `.many`. */
export interface Many<Args, A, E = never, R = never> extends Callable<Args, ReadonlyArray<A>, E, R> {
  /** The rows through a server-side cursor, with one batch in memory. */
  stream(
    ...args: {} extends Args ? [args?: Args, options?: StreamOptions] : [args: Args, options?: StreamOptions]
  ): Stream<A, E | Failure, Database | R>
  withErrors<Errors extends Exceptable.Any>(errors: ReadonlyArray<Errors>): Many<Args, A, E | Errors["Type"], R>
}

/** What a callable is declared with. */
export interface Options<Args, Returns, Errors> {
  /** A schema for each argument, in order. */
  readonly args?: Args
  /** The schema of one row: a model, a class, a struct, or a scalar for a result of one column. */
  readonly returns?: Returns
  /** The exceptions that arrive as their own errors. */
  readonly errors?: ReadonlyArray<Errors>
}

/** The services that the schemas of a declaration need. */
export type Services<Args extends Schema.Struct.Fields, Returns extends Schema.Constraint> =
  | Schema.Struct.EncodingServices<Args>
  | Returns["DecodingServices"]

interface Results<Args, A, E, R> {
  readonly one: Callable<Args, A, E | RowNotFound, R>
  readonly option: Callable<Args, Option<A>, E, R>
  readonly many: Many<Args, A, E, R>
  readonly void: Callable<Args, void, E, R>
}

/** `.one`, `.option`, `.many` or `.void` of `Raw` and `Query`. */
export type Constructor<Kind extends "one" | "option" | "many" | "void"> = <
  const Args extends Schema.Struct.Fields = {},
  Returns extends Schema.Constraint = Schema.Codec<Row>,
  Errors extends Exceptable.Any = never
>(
  source: string,
  options?: Options<Args, Returns, Errors>
) => Results<Schema.Struct.Type<Args>, Returns["Type"], Errors["Type"], Services<Args, Returns>>[Kind]
