/** The `Database` service, and the interface behind it. */
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import type * as Stream from "effect/Stream"
import type { Failure } from "../core/failure.ts"
import type { ErrorSpec } from "../core/errorSpec.ts"
import type { Declaration } from "../plan/declaration.ts"
import type { Transactions } from "../transaction/options.ts"

/** A call's result, declared errors and services, which only its declaration knows. `callable.ts` gives them their types. */
export type Outcome = Effect.Effect<unknown, Error, unknown>

/** What stands behind the `Database` service: a server, or mocks. */
export interface Backend extends Transactions {
  /** What a span says of the server: `db.namespace`, `server.address` and `server.port`. */
  readonly attributes: Readonly<Record<string, string | number>>
  /** Has the effect's plain `sql` queries run as calls do, so that their notices are heard. */
  readonly withPlainSql: <A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  readonly call: (declaration: Declaration, args: unknown) => Outcome
  readonly batch: (declaration: Declaration, calls: ReadonlyArray<unknown>) => Outcome
  readonly stream: (
    declaration: Declaration,
    args: unknown,
    batchSize: number
  ) => Stream.Stream<unknown, Error, unknown>
  readonly refine: <A, E, R>(
    effect: Effect.Effect<A, E, R>,
    errors: ReadonlyArray<ErrorSpec>
  ) => Effect.Effect<A, E | Error, R>
  /** Fails with what is wrong with the declaration. */
  readonly verify: (declaration: Declaration) => Effect.Effect<void, Failure>
  readonly refresh: Effect.Effect<void>
  /** Runs the statements in one transaction, and drops every plan. */
  readonly runScript: (script: string) => Effect.Effect<void, Failure>
  readonly register: (errors: ReadonlyArray<ErrorSpec>) => Effect.Effect<void, Failure>
}

const TypeId = "~simpycity/Database"

/** The one service that callables require. It is opaque: provide it with a layer. */
export interface Database {
  readonly [TypeId]: typeof TypeId
}

/** The key of the `Database` service. */
export const Database: Context.Service<Database, Database> = Context.Service("simpycity/Database")

export const serviceOf = (backend: Backend): Database => ({ ...backend, [TypeId]: TypeId })

export const backendIn = (context: Context.Context<never>): Backend | undefined =>
  Context.getOrUndefined(context, Database) as Backend | undefined

export const backendOf = (fiber: Fiber.Fiber<unknown, unknown>): Backend =>
  Context.getUnsafe(fiber.context, Database) as unknown as Backend

export const withBackend = <A, E, R>(
  use: (backend: Backend) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R | Database> => Effect.withFiber((fiber) => use(backendOf(fiber)))
